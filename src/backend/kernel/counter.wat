;; Adds a safe integer to a 64-bit word. It arrives as a float, so the caller makes no bigint.
(module
  (import "host" "memory" (memory 0 65536 shared))

  (func (export "add") (param $at i32) (param $delta f64)
    (drop (i64.atomic.rmw.add (i32.shl (local.get $at) (i32.const 3)) (i64.trunc_f64_s (local.get $delta)))))
)
