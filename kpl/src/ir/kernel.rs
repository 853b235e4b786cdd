//! One entry point with everything that it declares.

use super::{
    Array, ArrayId, Binding, Block, Expr, ExprId, LabelId, LaunchShape, LocalId, ParamId,
    ProcedureId, Scalar, Value,
};
use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::table::Table;

#[derive(Clone, Debug, PartialEq)]
pub struct Local {
    /// `None` for a temporary.
    pub name: Option<String>,
    pub ty: Scalar,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Param {
    /// Unique among the kernel's params. A uniform's field is `params.width`.
    pub name: String,
    pub span: Span,
    pub ty: Scalar,
    pub origin: ParamOrigin,
    /// The value, if the user or a default fixed it.
    pub value: Option<Value>,
}

/// How the host supplies a param.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ParamOrigin {
    /// A KPL param or a C kernel's argument.
    Argument,
    /// A scalar at a byte offset in a buffer that the kernel cannot write.
    Buffer { binding: Binding, offset: u32 },
    /// A pipeline constant.
    Override { id: Option<u16> },
    /// A size of a texture.
    TextureSize,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Procedure {
    pub name: String,
    pub formals: Vec<LocalId>,
    pub body: Block,
}

/// What the host guarantees.
#[derive(Clone, Debug, PartialEq)]
pub struct Requirement {
    pub span: Span,
    pub kind: RequirementKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RequirementKind {
    /// A bool over params, launch sizes and lengths.
    Holds(ExprId),
    /// No two elements of this list of integers are equal at launch.
    Distinct(ArrayId),
}

/// Something that a proof takes for granted. It is printed with the verdict.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Assumption {
    pub name: String,
    pub text: String,
}

/// A kernel as a front end builds it. [`Kernel::check`] admits it to the later stages.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Kernel {
    pub name: String,
    /// The entry point's name in the source.
    pub span: Span,
    pub launch: LaunchShape,
    pub params: Table<ParamId, Param>,
    /// Named constants, so that a precondition given later can use them.
    pub constants: Vec<(String, Value)>,
    pub requirements: Vec<Requirement>,
    pub arrays: Table<ArrayId, Array>,
    pub locals: Table<LocalId, Local>,
    pub labels: Table<LabelId, ()>,
    pub exprs: Table<ExprId, Expr>,
    pub procedures: Table<ProcedureId, Procedure>,
    pub main: Block,
    /// What the translation into this IR took for granted.
    pub assumptions: Vec<Assumption>,
    /// What the user should know about the translation, such as an annotation that is unused.
    pub remarks: Vec<Diagnostic>,
}

impl Kernel {
    pub fn new(name: impl Into<String>, span: Span) -> Self {
        Self {
            name: name.into(),
            span,
            launch: LaunchShape::default(),
            params: Table::default(),
            constants: Vec::new(),
            requirements: Vec::new(),
            arrays: Table::default(),
            locals: Table::default(),
            labels: Table::default(),
            exprs: Table::default(),
            procedures: Table::default(),
            main: Block::new(),
            assumptions: Vec::new(),
            remarks: Vec::new(),
        }
    }

    pub fn param_named(&self, name: &str) -> Option<ParamId> {
        self.params.iter().find(|(_, param)| param.name == name).map(|(id, _)| id)
    }

    pub fn array_named(&self, name: &str) -> Option<ArrayId> {
        self.arrays.iter().find(|(_, array)| array.name == name).map(|(id, _)| id)
    }
}
