declare module 'sharedmap' {
  export default class SharedMap {
    constructor(entries: number, keyLength: number, valueLength: number)
    get(key: string): string | undefined
    set(key: string, value: number): void
  }
}
