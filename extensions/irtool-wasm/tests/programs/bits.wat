;; Counts of bits, sign extension by shifts, and conversions between the widths.
(module
  (import "env" "read" (func $read (result i32)))
  (import "env" "print" (func $print (param i32)))
  (func (export "main") (local $x i32)
    (local.set $x (call $read))
    (call $print (i32.add (i32.clz (local.get $x)) (i32.popcnt (i32.const 0xF0F0))))
    (call $print (i32.shr_s (i32.shl (local.get $x) (i32.const 24)) (i32.const 24)))
    (call $print (i32.shl (i32.shl (local.get $x) (i32.const 3)) (i32.const 4)))
    (call $print (i32.and (i32.and (local.get $x) (i32.const 0xFF0)) (i32.const 0x3C)))
    (call $print (i32.wrap_i64 (i64.extend_i32_u (i32.ctz (local.get $x)))))
    (call $print (i32.xor (i32.xor (local.get $x) (i32.const -1)) (i32.const 5)))))
