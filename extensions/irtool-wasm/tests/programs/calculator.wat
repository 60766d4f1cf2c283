;; A table of branches, in a loop that reads its commands.
(module
  (import "env" "read" (func $read (result i32)))
  (import "env" "print" (func $print (param i32)))
  (func (export "main") (local $total i32)
    (block $stop
      (loop $next
        (block $negate
          (block $double
            (block $add
              (br_table $stop $add $double $negate $stop (call $read)))
            (local.set $total (i32.add (local.get $total) (call $read)))
            (br $next))
          (local.set $total (i32.mul (local.get $total) (i32.const 2)))
          (br $next))
        (local.set $total (i32.mul (local.get $total) (i32.const -1)))
        (br $next)))
    (call $print (local.get $total))))
