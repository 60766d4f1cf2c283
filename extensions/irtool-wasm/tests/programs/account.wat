;; Globals that change, one that is constant, and one that nothing reads.
(module
  (import "env" "read" (func $read (result i64)))
  (import "env" "print" (func $print (param i64)))
  (global $balance (mut i64) (i64.const 100))
  (global $fee i64 (i64.const 3))
  (global $payments (mut i64) (i64.const 0))
  (func $pay (param $amount i64)
    (global.set $payments (local.get $amount))
    (if (i64.le_u (local.get $amount) (global.get $balance))
      (then
        (global.set $balance (i64.sub (i64.sub (global.get $balance) (local.get $amount)) (global.get $fee)))))
    (call $print (global.get $balance)))
  (func (export "main")
    (call $pay (call $read))
    (call $pay (call $read))
    (call $pay (i64.const 7))))
