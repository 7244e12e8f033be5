export { type LocalOptions, type LocalStack, startLocal } from './stack.ts'
