/** Type-checks the source and writes the declarations in `dist/`. */

import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor'

export function declare(): void {
  execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', 'src'], { stdio: 'inherit' })
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve('build/types/index.d.ts'),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'nodenext', lib: ['es2022', 'esnext.disposable'], types: [], strict: true },
          files: ['build/types/index.d.ts'],
        },
      },
      dtsRollup: { enabled: true, untrimmedFilePath: resolve('dist/index.d.ts') },
      messages: { compilerMessageReporting: { default: { logLevel: ExtractorLogLevel.Error } } },
    },
  })
  const { succeeded } = Extractor.invoke(config, {
    messageCallback(message) {
      message.handled = message.logLevel !== ExtractorLogLevel.Error
    },
  })
  if (!succeeded) throw new Error('The declarations could not be bundled.')
  const declarations = `/// <reference lib="esnext.disposable" />\n${readFileSync('dist/index.d.ts', 'utf8')}`
  for (const file of ['dist/index.d.ts', 'dist/index.d.cts']) writeFileSync(file, declarations)
}
