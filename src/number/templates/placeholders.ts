/** Stand-ins that let the templates be type-checked. `scripts/stamp` replaces each with a literal for a type. */

export declare const BITS: number
export declare const SIGNED: boolean
/** The bits by which a type falls short of 32. */
export declare const SPARE: number
export declare const LEAST: never
export declare const GREATEST: never
