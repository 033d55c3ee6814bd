import js from '@eslint/js'
import { defineConfig } from 'eslint/config'
import globals from 'globals'
import typescript from 'typescript-eslint'

/** Each room under `src/` may import only from those before it. */
const ROOMS = [
  'support',
  'platform',
  'number',
  'backend',
  'memory',
  'atomic',
  'layout',
  'lifetime',
  'cell',
  'radium',
  'arc',
  'message',
  'waiting',
  'sync',
  'channel',
  'collections',
  'frozen',
  'share',
  'recovery',
  'check',
]

export default defineConfig(
  { ignores: ['dist', 'build', '**/generated'] },
  js.configs.recommended,
  { files: ['**/*.{js,cjs}'], languageOptions: { globals: globals.node } },
  { files: ['test/engines/**/*.js'], languageOptions: { globals: { ...globals.browser, ...globals.audioWorklet } } },
  {
    files: ['**/*.ts'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      '@typescript-eslint/no-confusing-void-expression': [
        'error',
        { ignoreVoidReturningFunctions: true, ignoreArrowShorthand: true },
      ],
      // Public overloads are kept apart from internal ones, which the declarations leave out.
      '@typescript-eslint/unified-signatures': 'off',
    },
  },
  ROOMS.map((room, level) => ({
    files: [`src/${room}/**/*.ts`],
    rules: {
      'no-restricted-imports': [
        'error',
        {
          patterns: ROOMS.slice(level + 1).map((above) => ({
            group: [`../**/${above}/**`],
            message: 'Imports point downwards.',
          })),
        },
      ],
      'no-restricted-syntax': [
        'error',
        {
          selector: '[accessibility="private"]:not([kind="constructor"])',
          message: 'ARCHITECTURE.md says how internals are marked.',
        },
      ],
      'no-restricted-properties': [
        'error',
        ...(room === 'platform' || room === 'check'
          ? []
          : ['Date.now', 'Math.random', 'host.performance', 'host.setTimeout']
        ).map((name) => {
          const [object, property] = name.split('.')
          return { object, property, message: 'Clocks, randomness and timers come from platform/surroundings.ts.' }
        }),
      ],
      'no-return-assign': ['error', 'always'],
      'no-restricted-globals': [
        'error',
        ...(room === 'platform' || room === 'check' ? [] : ['Atomics', 'SharedArrayBuffer', 'globalThis']),
      ],
    },
  })),
)
