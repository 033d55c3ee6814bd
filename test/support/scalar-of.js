/** A scalar as it is, or an array's last element through the array's own methods, so that one test covers both. */
export function scalarOf(cell) {
  if (!('length' in cell)) return cell
  const bind = (name) => cell[name].bind(cell, cell.length - 1)
  return new Proxy({}, { get: (methods, name) => (methods[name] ??= bind(name)) })
}
