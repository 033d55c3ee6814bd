;; One float type up to 64 bits, with the placeholders of integer.wat for its bits, and:
;;   DECODE  turns the bits on the stack into an f64, exactly
;;   ENCODE  rounds the f64 on the stack to bits, and gives the canonical NaN for any NaN; it may use $x
(module
  (import "host" "memory" (memory 0 65536 shared))
  {HELPERS}

  (func (export "load") (param $at i32) (result f64)
    ({T}.atomic.load{N}{U} {ADDRESS}) {DECODE})
  (func (export "store") (param $at i32) (param $a f64) (local $x f64)
    {ADDRESS} (local.get $a) {ENCODE}
    ({T}.atomic.store{N}))
  (func (export "swap") (param $at i32) (param $a f64) (result f64) (local $x f64)
    {ADDRESS} (local.get $a) {ENCODE}
    ({T}.atomic.rmw{N}.xchg{U}) {DECODE})
  (func (export "compareExchange") (param $at i32) (param $expected f64) (param $a f64) (result f64) (local $x f64)
    {ADDRESS} (local.get $expected) {ENCODE} (local.get $a) {ENCODE}
    ({T}.atomic.rmw{N}.cmpxchg{U}) {DECODE})
  (func (export "compareAndSet") (param $at i32) (param $expected f64) (param $a f64) (result i32)
    (local $x f64) (local $bits {T})
    {ADDRESS} (local.get $expected) {ENCODE} (local.tee $bits) (local.get $a) {ENCODE}
    ({T}.atomic.rmw{N}.cmpxchg{U})
    ({T}.eq (local.get $bits)))

  ;; The first attempt at the commonest operation, kept free of branches.
  (func (export "add") (param $at i32) (param $a f64) (result f64) (local $x f64) (local $bits {T}) (local $seen f64)
    {ADDRESS}
    (local.tee $bits ({T}.atomic.load{N}{U} {ADDRESS}))
    (local.get $bits) {DECODE} (local.tee $seen) (local.get $a) {ROUND} (f64.add) {ENCODE}
    ({T}.atomic.rmw{N}.cmpxchg{U})
    (if (result f64) ({T}.eq (local.get $bits))
      (then (local.get $seen))
      (else (call $pause (i32.const 4095)) (call $modify (local.get $at) (i32.const {ADD}) (local.get $a)))))

  ;; Leaves the cache line to the winner for a while: fighting over it slows both threads.
  (func $pause (param $steps i32)
    (loop $step (br_if $step (local.tee $steps (i32.sub (local.get $steps) (i32.const 1))))))

  ;; The retry loop. Returns the previous value.
  (func $modify (export "modify") (param $at i32) (param $op i32) (param $a f64) (result f64)
    (local $x f64) (local $bits {T}) (local $next {T}) (local $seen f64) (local $delay i32)
    (if (i32.eq (local.get $op) (i32.const {NEG}))
      (then ({T}.atomic.rmw{N}.xor{U} {ADDRESS} ({T}.const {SIGN})) {DECODE} (return)))
    (if (i32.eq (local.get $op) (i32.const {ABS}))
      (then ({T}.atomic.rmw{N}.and{U} {ADDRESS} ({T}.sub ({T}.const {SIGN}) ({T}.const 1))) {DECODE} (return)))

    (local.get $a) {ROUND} (local.set $a)
    (loop $retry
      (local.tee $bits ({T}.atomic.load{N}{U} {ADDRESS})) {DECODE} (local.set $seen)
      (local.set $next
        (block $next (result {T})
          (if (result f64) (i32.eq (local.get $op) (i32.const {ADD}))
            (then (f64.add (local.get $seen) (local.get $a)))
            (else
              ;; A NaN on either side is ignored. WebAssembly's own max and min order -0 below 0.
              (drop (br_if $next (local.get $bits) (f64.ne (local.get $a) (local.get $a))))
              (select
                (local.get $a)
                (if (result f64) (i32.eq (local.get $op) (i32.const {MAX}))
                  (then (f64.max (local.get $seen) (local.get $a)))
                  (else (f64.min (local.get $seen) (local.get $a))))
                (f64.ne (local.get $seen) (local.get $seen)))))
          {ENCODE}))
      (if ({T}.ne (local.get $bits) ({T}.atomic.rmw{N}.cmpxchg{U} {ADDRESS} (local.get $bits) (local.get $next)))
        (then
          (call $pause
            (local.tee $delay (i32.and (i32.or (i32.shl (local.get $delay) (i32.const 1)) (i32.const 4095)) (i32.const 16383))))
          (br $retry))))
    (local.get $seen))
)
