;; Nested loops.
(module
  (import "env" "read" (func $read (result i32)))
  (import "env" "print" (func $print (param i32)))
  (func (export "main") (local $n i32) (local $row i32) (local $column i32) (local $sum i32)
    (local.set $n (i32.and (call $read) (i32.const 7)))
    (loop $rows
      (local.set $column (i32.const 0))
      (local.set $sum (i32.const 0))
      (loop $columns
        (local.set $sum (i32.add (local.get $sum) (i32.mul (local.get $row) (local.get $column))))
        (local.set $column (i32.sub (local.get $column) (i32.const -1)))
        (br_if $columns (i32.le_s (local.get $column) (local.get $row))))
      (call $print (local.get $sum))
      (local.set $row (i32.add (i32.const 1) (local.get $row)))
      (br_if $rows (i32.lt_s (local.get $row) (local.get $n))))))
