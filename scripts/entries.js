/** The files of dist/lib that package.json points at, and their sources. */
export const libraries = {
  index: 'packages/client/src/index.ts',
  capabilities: 'packages/capabilities/src/index.ts',
  service: 'packages/service/src/index.ts',
  local: 'packages/local/src/index.ts',
}

export const command = { postern: 'packages/cli/src/bin.ts' }
