/** Values for `anyValue`: one whose records are all alike, and one whose records are not. */

const WORDS = ['Grüße', 'product', 'Привет, мир', '世界の商品', 'a longer name of a thing', '🙂 fine', 'مرحبا']

/** As a parser would give it, with flat strings. */
const parsed = (value: object): object => JSON.parse(JSON.stringify(value)) as object

export const evenDocument = parsed({
  items: Array.from({ length: 50 }, (_, id) => ({
    id,
    name: `product number ${id}`,
    price: id * 1.5,
    tags: ['a', 'bb'],
    about: `What it is good for, and who makes it: ${id}`,
  })),
})

/** Its records have 32 shapes, text in several scripts, and a dictionary each. */
export const unevenDocument = parsed({
  items: Array.from({ length: 50 }, (_, id) => ({
    id,
    ...(id & 1 && { name: `${WORDS[id % WORDS.length] as string} ${id}` }),
    ...(id & 2 && { price: id / 7 }),
    ...(id & 4 && { tags: WORDS.slice(id % 5) }),
    ...(id & 8 && { owner: { id: 1000 * id, active: id % 3 === 0 } }),
    ...(id & 16 && { note: null }),
    stock: { [`store ${id}`]: id },
  })),
})
