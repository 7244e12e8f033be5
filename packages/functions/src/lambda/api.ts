import { apiFunction } from '../api.ts'
import { environment, log } from './runtime.ts'

export const handler = apiFunction(environment, { log })
