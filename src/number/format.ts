/** What one kind of scalar can hold, and how it is checked, stored as bits and written as JSON. */
export interface Format<Value, Bits = Value, Json = number | string> {
  readonly zero: Value
  /** Returns `value` as the type holds it, or throws an error that names `owner`. */
  readonly hold: (value: unknown, owner: string) => Value
  encode(value: Value): Bits
  decode(bits: Bits): Value
  toJSON(value: Value): Json
  fromJSON(json: unknown, owner: string): Value
}
