;; 128-bit integers under the sequence lock that sequence-lock.ts explains.
;; Byte offsets: 0 low word, 8 high word, 16 stamp, 24 request.
;;
;; An engine stops a terminated thread only where it checks for interrupts: on entering a function, at a loop's head or
;; back edge, and on returning. The critical section has none of these, so a thread that takes the lock releases it.
(module
  (import "host" "memory" (memory 0 65536 shared))
  ;; Throws once a holder, which can only be on another backend, has stood still for too long.
  (import "host" "watchHolder" (func $watchHolder (param $stamp i64) (param $round i32)))

  ;; The high word of the last result. An instance belongs to one thread.
  (global $high (mut i64) (i64.const 0))
  (func (export "high") (result i64) (global.get $high))

  (func $pause (param $steps i32)
    (loop $pause (br_if $pause (local.tee $steps (i32.sub (local.get $steps) (i32.const 1))))))

  ;; Pauses for 2^round times $steps, up to 16 times. From round 16 on, it also keeps an eye on the holder.
  (func $backOff (param $stamp i64) (param $round i32) (param $steps i32)
    (call $pause
      (i32.shl (local.get $steps) (select (local.get $round) (i32.const 4) (i32.lt_u (local.get $round) (i32.const 4)))))
    (if (i32.ge_u (local.get $round) (i32.const 16))
      (then (call $watchHolder (local.get $stamp) (i32.sub (local.get $round) (i32.const 16))))))

  (func $honourRequest (param $p i32)
    (local $rounds i32)
    (loop $wait
      (call $pause (i32.const 64))
      (if (i64.eqz (i64.atomic.load offset=24 (local.get $p))) (then (return)))
      (br_if $wait (i32.lt_u (local.tee $rounds (i32.add (local.get $rounds) (i32.const 1))) (i32.const 1024))))
    (i64.atomic.store offset=24 (local.get $p) (i64.const 0)))

  (func (export "load") (param $p i32) (result i64)
    (local $stamp i64) (local $low i64) (local $round i32) (local $asking i32)
    (local.set $p (i32.shl (local.get $p) (i32.const 3)))
    (block $read
      (loop $retry
        (if (local.tee $asking (i32.ge_u (local.get $round) (i32.const 2)))
          (then (i64.atomic.store offset=24 (local.get $p) (i64.const 1))))
        (local.set $stamp (i64.atomic.load offset=16 (local.get $p)))
        (local.set $low (i64.atomic.load (local.get $p)))
        (global.set $high (i64.atomic.load offset=8 (local.get $p)))
        (br_if $read (i32.and
          (i64.eqz (i64.and (local.get $stamp) (i64.const 1)))
          (i64.eq (local.get $stamp) (i64.atomic.load offset=16 (local.get $p)))))
        (call $backOff (local.get $stamp) (local.get $round) (i32.const 16))
        (local.set $round (i32.add (local.get $round) (i32.const 1)))
        (br $retry)))
    (if (local.get $asking) (then (i64.atomic.store offset=24 (local.get $p) (i64.const 0))))
    (local.get $low))

  ;; The operands are a1:a0 and b1:b0, the previous value is x1:x0, and the next one y1:y0.
  (func (export "modify")
    (param $p i32) (param $op i32) (param $signed i32)
    (param $a0 i64) (param $a1 i64) (param $b0 i64) (param $b1 i64) (result i64)
    (local $stamp i64) (local $round i32) (local $x0 i64) (local $x1 i64) (local $y0 i64) (local $y1 i64)
    (local $bias i64) (local $less i32) (local $down i32)
    (local.set $p (i32.shl (local.get $p) (i32.const 3)))
    ;; Flipping the top bit turns a signed comparison into an unsigned one.
    (local.set $bias (i64.shl (i64.extend_i32_u (local.get $signed)) (i64.const 63)))

    (if (i64.ne (i64.atomic.load offset=24 (local.get $p)) (i64.const 0)) (then (call $honourRequest (local.get $p))))
    (block $held
      (loop $retry
        (local.set $stamp (i64.atomic.load offset=16 (local.get $p)))
        (if (i64.eqz (i64.and (local.get $stamp) (i64.const 1)))
          (then (br_if $held (i64.eq (local.get $stamp)
            (i64.atomic.rmw.cmpxchg offset=16 (local.get $p) (local.get $stamp) (i64.add (local.get $stamp) (i64.const 1)))))))
        (call $backOff (local.get $stamp) (local.get $round) (i32.const 512))
        (local.set $round (i32.add (local.get $round) (i32.const 1)))
        (br $retry)))

    ;; The critical section: no loop, no call and no return from here to the store that releases the lock.
    (local.set $x0 (i64.atomic.load (local.get $p)))
    (local.set $x1 (i64.atomic.load offset=8 (local.get $p)))
    (block $release
      (block $write
        (local.set $y0 (i64.add (local.get $x0) (local.get $a0)))
        (local.set $y1 (i64.add (i64.add (local.get $x1) (local.get $a1))
          (i64.extend_i32_u (i64.lt_u (local.get $y0) (local.get $x0)))))
        (br_if $write (i32.eq (local.get $op) (i32.const {ADD})))

        (if (i32.eq (local.get $op) (i32.const {ADD_UNLESS}))
          (then (br_if $write (i32.or (i64.ne (local.get $x0) (local.get $b0)) (i64.ne (local.get $x1) (local.get $b1))))
                (br $release)))
        (if (i32.eq (local.get $op) (i32.const {COMPARE_EXCHANGE}))
          (then (br_if $release (i32.or (i64.ne (local.get $x0) (local.get $b0)) (i64.ne (local.get $x1) (local.get $b1))))
                (local.set $op (i32.const {SWAP}))))
        (if (i32.eq (local.get $op) (i32.const {SWAP}))
          (then (local.set $y0 (local.get $a0)) (local.set $y1 (local.get $a1)) (br $write)))
        (if (i32.eq (local.get $op) (i32.const {AND}))
          (then (local.set $y0 (i64.and (local.get $x0) (local.get $a0)))
                (local.set $y1 (i64.and (local.get $x1) (local.get $a1))) (br $write)))
        (if (i32.eq (local.get $op) (i32.const {OR}))
          (then (local.set $y0 (i64.or (local.get $x0) (local.get $a0)))
                (local.set $y1 (i64.or (local.get $x1) (local.get $a1))) (br $write)))
        (if (i32.eq (local.get $op) (i32.const {XOR}))
          (then (local.set $y0 (i64.xor (local.get $x0) (local.get $a0)))
                (local.set $y1 (i64.xor (local.get $x1) (local.get $a1))) (br $write)))
        (if (i32.eq (local.get $op) (i32.const {NAND}))
          (then (local.set $y0 (i64.xor (i64.and (local.get $x0) (local.get $a0)) (i64.const -1)))
                (local.set $y1 (i64.xor (i64.and (local.get $x1) (local.get $a1)) (i64.const -1))) (br $write)))
        (if (i32.eq (local.get $op) (i32.const {NEG}))
          (then (local.set $y0 (i64.sub (i64.const 0) (local.get $x0)))
                (local.set $y1 (i64.add (i64.xor (local.get $x1) (i64.const -1)) (i64.extend_i32_u (i64.eqz (local.get $x0)))))
                (br $write)))
        (if (i32.le_u (local.get $op) (i32.const {MIN}))
          (then
            (local.set $less (select
              (i64.lt_u (local.get $a0) (local.get $x0))
              (i64.lt_u (i64.xor (local.get $a1) (local.get $bias)) (i64.xor (local.get $x1) (local.get $bias)))
              (i64.eq (local.get $a1) (local.get $x1))))
            (local.set $less (i32.eq (local.get $less) (i32.eq (local.get $op) (i32.const {MIN}))))
            (local.set $y0 (select (local.get $a0) (local.get $x0) (local.get $less)))
            (local.set $y1 (select (local.get $a1) (local.get $x1) (local.get $less)))
            (br $write)))

        ;; Of the selectors that remain, the odd ones subtract.
        (if (i32.and (local.get $op) (i32.const 1))
          (then (local.set $y0 (i64.sub (local.get $x0) (local.get $a0)))
                (local.set $y1 (i64.sub (i64.sub (local.get $x1) (local.get $a1))
                  (i64.extend_i32_u (i64.lt_u (local.get $x0) (local.get $a0)))))))
        (br_if $write (i32.eq (local.get $op) (i32.const {SUB})))

        ;; Checked and saturating. A result has overflowed if it moved the wrong way; adding zero does not move it.
        (br_if $write (i64.eqz (i64.or (local.get $a0) (local.get $a1))))
        (local.set $down (i32.xor
          (i32.and (local.get $op) (i32.const 1))
          (i64.ne (i64.and (local.get $a1) (local.get $bias)) (i64.const 0))))
        (br_if $write (i32.eq (local.get $down) (select
          (i64.lt_u (local.get $y0) (local.get $x0))
          (i64.lt_u (i64.xor (local.get $y1) (local.get $bias)) (i64.xor (local.get $x1) (local.get $bias)))
          (i64.eq (local.get $y1) (local.get $x1)))))
        (br_if $release (i32.lt_u (local.get $op) (i32.const {SATURATING_ADD})))
        (local.set $y0 (select (i64.const 0) (i64.const -1) (local.get $down)))
        (local.set $y1 (i64.xor (local.get $y0) (local.get $bias))))

      (i64.atomic.store (local.get $p) (local.get $y0))
      ;; Only the lock's holder writes, so nobody can tell whether an unchanged word was stored. Skipping it saves a
      ;; locked instruction on most additions.
      (br_if $release (i64.eq (local.get $y1) (local.get $x1)))
      (i64.atomic.store offset=8 (local.get $p) (local.get $y1)))
    (i64.atomic.store offset=16 (local.get $p) (i64.add (local.get $stamp) (i64.const 2)))

    (global.set $high (local.get $x1))
    (local.get $x0))
)
