;; One integer type up to 64 bits. Names in braces are filled in per type by scripts/stamp/kernels.ts:
;;   T        i32 or i64                  N, U      the suffixes of a narrow access: `8`, `_u`
;;   S        `s` or `u`, for comparing   EXTEND    brings the top of the stack into the type's range
;;   ADDRESS  the byte address of $at     TRUNCATE  clears its bits above the width
(module
  (import "host" "memory" (memory 0 65536 shared))

  (func (export "load") (param $at i32) (result {T})
    ({T}.atomic.load{N}{U} {ADDRESS}))
  (func (export "store") (param $at i32) (param $a {T})
    ({T}.atomic.store{N} {ADDRESS} (local.get $a)))
  (func (export "swap") (param $at i32) (param $a {T}) (result {T})
    ({T}.atomic.rmw{N}.xchg{U} {ADDRESS} (local.get $a)))
  (func (export "add") (param $at i32) (param $a {T}) (result {T})
    ({T}.atomic.rmw{N}.add{U} {ADDRESS} (local.get $a)))
  (func (export "sub") (param $at i32) (param $a {T}) (result {T})
    ({T}.atomic.rmw{N}.sub{U} {ADDRESS} (local.get $a)))
  (func (export "and") (param $at i32) (param $a {T}) (result {T})
    ({T}.atomic.rmw{N}.and{U} {ADDRESS} (local.get $a)))
  (func (export "or") (param $at i32) (param $a {T}) (result {T})
    ({T}.atomic.rmw{N}.or{U} {ADDRESS} (local.get $a)))
  (func (export "xor") (param $at i32) (param $a {T}) (result {T})
    ({T}.atomic.rmw{N}.xor{U} {ADDRESS} (local.get $a)))
  (func (export "cas") (param $at i32) (param $expected {T}) (param $a {T}) (result {T})
    {ADDRESS} (local.get $expected) {TRUNCATE} (local.get $a)
    ({T}.atomic.rmw{N}.cmpxchg{U}))

  ;; The retry loop. Returns the previous value, also when the operation declines to write.
  (func (export "modify") (param $at i32) (param $op i32) (param $a {T}) (param $b {T}) (result {T})
    (local $bits {T}) (local $seen {T}) (local $next {T}) (local $negative i32)
    (local.get $a) {EXTEND} (local.set $a)
    (local.set $bits ({T}.atomic.load{N}{U} {ADDRESS}))
    (block $done
      (loop $retry
        (local.get $bits) {EXTEND} (local.set $seen)
        (local.set $next
          (block $next (result {T})
            (if (i32.le_u (local.get $op) (i32.const {MIN}))
              (then (br $next
                (select (local.get $a) (local.get $seen)
                  (i32.eq ({T}.lt_{S} (local.get $a) (local.get $seen)) (i32.eq (local.get $op) (i32.const {MIN})))))))
            (if (i32.eq (local.get $op) (i32.const {NAND}))
              (then (br $next ({T}.xor ({T}.and (local.get $seen) (local.get $a)) ({T}.const -1)))))
            (if (i32.eq (local.get $op) (i32.const {NEG}))
              (then (br $next ({T}.sub ({T}.const 0) (local.get $seen)))))
            (if (i32.eq (local.get $op) (i32.const {ADD_UNLESS}))
              (then
                (local.get $b) {EXTEND} (local.get $seen) (br_if $done ({T}.eq))
                (br $next ({T}.add (local.get $seen) (local.get $a)))))

            ;; Checked and saturating: the odd selectors subtract. The result has overflowed if it moved the wrong way.
            (local.set $negative ({T}.lt_{S} (local.get $a) ({T}.const 0)))
            (if (i32.and (local.get $op) (i32.const 1))
              (then
                ({T}.sub (local.get $seen) (local.get $a)) {EXTEND} (local.tee $next)
                (br_if $next (i32.eq ({T}.gt_{S} (local.get $next) (local.get $seen)) (local.get $negative)))
                (drop))
              (else
                ({T}.add (local.get $seen) (local.get $a)) {EXTEND} (local.tee $next)
                (br_if $next (i32.eq ({T}.lt_{S} (local.get $next) (local.get $seen)) (local.get $negative)))
                (drop)))
            (br_if $done (i32.lt_u (local.get $op) (i32.const {SATURATING_ADD})))
            (select ({T}.const {LEAST}) ({T}.const {GREATEST})
              (i32.xor (local.get $negative) (i32.and (local.get $op) (i32.const 1))))))
        (br_if $retry
          ({T}.ne
            (local.get $bits)
            (local.tee $bits ({T}.atomic.rmw{N}.cmpxchg{U} {ADDRESS} (local.get $bits) (local.get $next)))))))
    (local.get $seen))
)
