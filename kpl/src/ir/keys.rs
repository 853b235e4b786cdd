//! The keys of a kernel's tables, by which the parts of the IR name each other.

crate::key!(
    /// An expression of one kernel. Its operands always have smaller keys.
    pub ExprId
);
crate::key!(
    /// An array of one kernel.
    pub ArrayId
);
crate::key!(
    /// The name of a [`StmtKind::Scope`](super::StmtKind::Scope).
    pub LabelId
);
crate::key!(
    /// A thread's own variable. It starts at 0, and every procedure of the kernel can name it.
    pub LocalId
);
crate::key!(
    /// A launch argument, the same for all threads.
    pub ParamId
);
crate::key!(
    /// A procedure of one kernel.
    pub ProcedureId
);
