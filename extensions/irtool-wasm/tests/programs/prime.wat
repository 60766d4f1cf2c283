;; Trial division, with returns from inside a loop.
(module
  (import "env" "read" (func $read (result i32)))
  (import "env" "print" (func $print (param i32)))
  (func $is_prime (param $n i32) (result i32) (local $d i32)
    (if (i32.lt_s (local.get $n) (i32.const 2)) (then (return (i32.const 0))))
    (local.set $d (i32.const 2))
    (loop $again
      (if (i32.gt_s (i32.mul (local.get $d) (local.get $d)) (local.get $n)) (then (return (i32.const 1))))
      (if (i32.eq (i32.rem_s (local.get $n) (local.get $d)) (i32.const 0)) (then (return (i32.const 0))))
      (local.set $d (i32.add (local.get $d) (i32.const 1)))
      (br $again))
    (unreachable))
  (func (export "main")
    (call $print (call $is_prime (i32.and (call $read) (i32.const 0xFFFF))))))
