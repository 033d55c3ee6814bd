/* The single operations in native code, as the limit of the hardware. Prints a name and nanoseconds on each line. */

#include <stdatomic.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>

enum { COUNT = 2000000, TURNS = 15 };

static _Atomic uint32_t word;
static _Atomic uint64_t wide;
static _Atomic int32_t peak;
static _Atomic double real;
static volatile long sink;

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1e9 + time.tv_nsec;
}

static uint32_t compare_exchange(uint32_t expected, uint32_t value) {
  atomic_compare_exchange_strong(&word, &expected, value);
  return expected;
}

static int32_t fetch_max(int32_t operand) {
  int32_t seen = atomic_load(&peak);
  while (!atomic_compare_exchange_weak(&peak, &seen, seen > operand ? seen : operand)) {}
  return seen;
}

static double fetch_add(double operand) {
  double seen = atomic_load(&real);
  while (!atomic_compare_exchange_weak(&real, &seen, seen + operand)) {}
  return seen;
}

#define MEASURE(name, operation)                                       \
  do {                                                                 \
    double best = 1e18;                                                \
    for (int turn = 0; turn < TURNS; turn++) {                         \
      long hits = 0;                                                   \
      double started = now();                                          \
      for (int32_t i = 0; i < COUNT; i++) hits += (operation) == 0;    \
      double time = now() - started;                                   \
      sink = hits;                                                     \
      if (time < best) best = time;                                    \
    }                                                                  \
    printf("%-56s%11.1f\n", name, best / COUNT);                       \
  } while (0)

int main(void) {
  MEASURE("u32 load", atomic_load(&word));
  MEASURE("u32 store", (atomic_store(&word, 1), 0));
  MEASURE("u32 swap", atomic_exchange(&word, 1));
  MEASURE("u32 fetchAdd", atomic_fetch_add(&word, 1));
  MEASURE("u32 fetchOr", atomic_fetch_or(&word, 1));
  atomic_store(&word, 0);
  MEASURE("u32 compareExchange", compare_exchange(0, 0));
  MEASURE("u64 fetchAdd", atomic_fetch_add(&wide, 1));
  MEASURE("i32 fetchMax", fetch_max(i));
  MEASURE("f64 fetchAdd", fetch_add(0.5));
}
