;; A full barrier. It belongs to no memory.
(module
  (func (export "fence") (atomic.fence))
)
