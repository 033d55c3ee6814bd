// The C side of guest/c-struct.js. It needs no C library, and no stack in memory, so threads need no set-up.

#include <stdatomic.h>
#include <stddef.h>
#include <stdint.h>

#define EXPORT(name) __attribute__((export_name(#name))) name
#define PAGE_BYTES 65536

typedef struct Totals {
  uint8_t tag;
  _Atomic uint8_t small;
  _Atomic uint32_t hits;
  _Atomic int16_t down;
  _Atomic uint64_t bytes;
  _Atomic float quarters;
  _Atomic double halves;
  atomic_bool busy;
  uint32_t guarded; // Plain, under `busy`.
  _Atomic uint32_t arrivals;
  _Atomic(struct Totals *) next;
} Totals;

static Totals first = {.tag = 7};

Totals *EXPORT(firstTotals)(void) { return &first; }
size_t EXPORT(sizeOfTotals)(void) { return sizeof(Totals); }

// C has no fetch-add for floats, but a compound assignment to an atomic is one.
static void update(Totals *totals) {
  atomic_fetch_add(&totals->small, 1);
  atomic_fetch_add(&totals->hits, 1);
  atomic_fetch_sub(&totals->down, 1);
  atomic_fetch_add(&totals->bytes, 0x100000001);
  totals->quarters += 0.25f;
  totals->halves += 0.5;
  while (atomic_exchange(&totals->busy, 1)) {}
  totals->guarded += totals->tag;
  atomic_store(&totals->busy, 0);
}

static void meet(Totals *totals, uint32_t arrivals) {
  atomic_fetch_add(&totals->arrivals, 1);
  __builtin_wasm_memory_atomic_notify((int *)&totals->arrivals, UINT32_MAX);
  for (uint32_t seen; (seen = atomic_load(&totals->arrivals)) < arrivals;)
    __builtin_wasm_memory_atomic_wait32((int *)&totals->arrivals, seen, -1);
}

// Updates each struct of a chain. At every other link, it is this side that adds a page for the next struct.
void EXPORT(work)(int links, int laps, int rounds) {
  Totals *totals = &first;
  for (int link = 0; link < links; link++, totals = atomic_load(&totals->next)) {
    for (int lap = 1; lap <= laps; lap++) {
      if (lap == 2 && link % 2 == 0) {
        Totals *next = (Totals *)((__builtin_wasm_memory_grow(0, 1) + 1) * PAGE_BYTES) - 1;
        next->tag = totals->tag;
        atomic_store(&totals->next, next);
      }
      for (int round = 0; round < rounds; round++) update(totals);
      meet(totals, 2 * lap);
    }
  }
}
