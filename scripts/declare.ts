/** Type-checks the source and writes the declarations in `dist/`. */

import { execFileSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { Extractor, ExtractorConfig, ExtractorLogLevel } from '@microsoft/api-extractor'

function bundleDeclarations(source: string, name: string): void {
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve('package.json'),
    configObject: {
      projectFolder: resolve('.'),
      mainEntryPointFilePath: resolve(source),
      newlineKind: 'lf',
      compiler: {
        overrideTsconfig: {
          compilerOptions: { module: 'nodenext', lib: ['es2022', 'esnext.disposable'], types: [], strict: true },
          files: [source],
        },
      },
      dtsRollup: { enabled: true, untrimmedFilePath: resolve(`dist/${name}.d.ts`) },
      messages: { compilerMessageReporting: { default: { logLevel: ExtractorLogLevel.Error } } },
    },
  })
  const { succeeded } = Extractor.invoke(config, {
    messageCallback(message) {
      message.handled = message.logLevel !== ExtractorLogLevel.Error
    },
  })
  if (!succeeded) throw new Error('The declarations could not be bundled.')
  const declarations = `/// <reference lib="esnext.disposable" />\n${readFileSync(`dist/${name}.d.ts`, 'utf8')}`
  for (const file of [`dist/${name}.d.ts`, `dist/${name}.d.cts`]) writeFileSync(file, declarations)
}

export function declare(): void {
  // Apart, since only the checker may use Node's types.
  for (const project of ['src', 'src/check']) {
    execFileSync(process.execPath, ['node_modules/typescript/bin/tsc', '-p', project], { stdio: 'inherit' })
  }
  bundleDeclarations('build/types/index.d.ts', 'index')
  bundleDeclarations('build/types/check/index.d.ts', 'check')
}
