;; binary16 conversions for float.wat. They mirror those in number/float.ts.
(func $decodeHalf (param $bits i32) (result f64)
  (local $magnitude i32)
  (local.set $magnitude (i32.and (local.get $bits) (i32.const 0x7fff)))
  (f64.copysign
    (if (result f64) (i32.ge_u (local.get $magnitude) (i32.const 0x7c00))
      (then (select (f64.const inf) (f64.const nan) (i32.eq (local.get $magnitude) (i32.const 0x7c00))))
      (else
        (if (result f64) (i32.lt_u (local.get $magnitude) (i32.const 0x400))
          (then (f64.mul (f64.convert_i32_s (local.get $magnitude)) (f64.const 0x1p-24)))
          ;; Move the fields into place, and change the exponent's bias from 15 to 1023.
          (else (f64.reinterpret_i64
            (i64.shl (i64.extend_i32_u (i32.add (local.get $magnitude) (i32.const 0xfc000))) (i64.const 42)))))))
    (f64.convert_i32_s (i32.extend16_s (local.get $bits)))))

(func $encodeHalf (param $value f64) (result i32)
  (local $high i32) (local $exponent i32)
  (if (f64.ne (local.get $value) (local.get $value)) (then (return (i32.const 0x7e00))))
  (local.set $high (i32.wrap_i64 (i64.shr_u (i64.reinterpret_f64 (local.get $value)) (i64.const 48))))
  ;; The biased exponent, at least that of 2^-14: subnormals have the spacing of the lowest normal binade.
  (local.set $exponent (i32.shr_u (i32.and (local.get $high) (i32.const 0x7fff)) (i32.const 4)))
  (if (i32.lt_u (local.get $exponent) (i32.const 1009)) (then (local.set $exponent (i32.const 1009))))
  (i32.or
    (i32.and (local.get $high) (i32.const 0x8000))
    (if (result i32) (i32.gt_u (local.get $exponent) (i32.const 1038))
      (then (i32.const 0x7c00))
      ;; Scale the last place to 1 and round. A carry runs on into the exponent, and from there to infinity.
      (else (i32.add
        (i32.shl (i32.sub (local.get $exponent) (i32.const 1009)) (i32.const 10))
        (i32.trunc_f64_s (f64.nearest (f64.mul
          (f64.abs (local.get $value))
          (f64.reinterpret_i64
            (i64.shl (i64.extend_i32_u (i32.sub (i32.const 2056) (local.get $exponent))) (i64.const 52)))))))))))
