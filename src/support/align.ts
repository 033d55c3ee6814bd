export const alignUp = (offset: number, alignment: number): number => Math.ceil(offset / alignment) * alignment
