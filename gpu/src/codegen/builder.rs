//! The naga function under construction: its expressions, variables and blocks.

use kpl::ir::{LabelId, Scalar, Value};
use naga::{AddressSpace, Block, Expression, Handle, Literal, Statement, TypeInner};

use super::Generator;

pub(super) type Expr = Handle<Expression>;

pub(super) const NO_SPAN: naga::Span = naga::Span::UNDEFINED;

/// Shader compilers recurse over the text of an expression, so a long one is cut into `let`s.
const LONGEST_EXPRESSION: u32 = 24;

/// A scalar. One narrower than a word is held in its [`machine_type`], extended to fill it.
#[derive(Clone, Copy, Debug)]
pub(super) enum Operand {
    Known(Value),
    Computed(Scalar, Expr),
}

impl Operand {
    pub fn u32(word: u32) -> Self {
        Self::Known(Value::u32(word))
    }

    pub fn integer(ty: Scalar, number: i128) -> Self {
        Self::Known(Value::from_integer(ty, number))
    }

    pub fn zero(ty: Scalar) -> Self {
        Self::Known(Value::zero(ty))
    }

    pub fn bool(truth: bool) -> Self {
        Self::Known(Value::bool(truth))
    }

    pub fn ty(self) -> Scalar {
        match self {
            Self::Known(value) => value.ty(),
            Self::Computed(ty, _) => ty,
        }
    }

    pub fn known(self) -> Option<Value> {
        match self {
            Self::Known(value) => Some(value),
            Self::Computed(..) => None,
        }
    }

    /// The same number in its machine type.
    pub fn widened(self) -> Self {
        let ty = machine_type(self.ty());
        match self {
            Self::Known(value) if value.ty() == ty => self,
            Self::Known(value) => Self::Known(kpl::ir::arithmetic::convert(value, ty)),
            Self::Computed(_, expr) => Self::Computed(ty, expr),
        }
    }
}

/// The type in which a device computes with values of this type.
pub(super) fn machine_type(ty: Scalar) -> Scalar {
    match ty {
        Scalar::U8 | Scalar::U16 => Scalar::U32,
        Scalar::I8 | Scalar::I16 => Scalar::I32,
        Scalar::F16 => Scalar::F32,
        _ => ty,
    }
}

pub(super) fn naga_scalar(ty: Scalar) -> naga::Scalar {
    match ty {
        Scalar::Bool => naga::Scalar::BOOL,
        Scalar::U8 | Scalar::U16 | Scalar::U32 => naga::Scalar::U32,
        Scalar::I8 | Scalar::I16 | Scalar::I32 => naga::Scalar::I32,
        Scalar::U64 => naga::Scalar::U64,
        Scalar::I64 => naga::Scalar::I64,
        Scalar::F16 | Scalar::F32 => naga::Scalar::F32,
        Scalar::F64 => naga::Scalar::F64,
    }
}

/// naga has no literal for an infinity or a NaN.
pub(super) fn literal(value: Value) -> Option<Literal> {
    let (integer, float) = (value.to_integer(), value.to_float());
    match value.ty() {
        Scalar::Bool => Some(Literal::Bool(value.is_true())),
        Scalar::U8 | Scalar::U16 | Scalar::U32 => Some(Literal::U32(integer as u32)),
        Scalar::I8 | Scalar::I16 | Scalar::I32 => Some(Literal::I32(integer as i32)),
        Scalar::U64 => Some(Literal::U64(integer as u64)),
        Scalar::I64 => Some(Literal::I64(integer as i64)),
        Scalar::F16 | Scalar::F32 => float.is_finite().then_some(Literal::F32(float as f32)),
        Scalar::F64 => float.is_finite().then_some(Literal::F64(float)),
    }
}

/// A scalar that each thread has for itself.
#[derive(Clone, Copy, Debug)]
pub(super) enum Variable {
    Function(Scalar, Handle<naga::LocalVariable>),
    Private(Scalar, Handle<naga::GlobalVariable>),
}

/// A block that a jump can end early.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Exit {
    Scope(LabelId),
    LoopBody { has_step: bool },
}

#[derive(Default)]
pub(super) struct Body {
    pub function: naga::Function,
    /// The innermost open block.
    pub block: Block,
    /// The open blocks that a jump can end, outermost first.
    pub exits: Vec<Exit>,
    /// Holds 0, or one more than the position in `exits` of the block that is being left.
    pub leaving: Option<Variable>,
    /// How many statements there are once every call is inlined.
    pub inlined_size: u64,
    pub depth: u32,
    pub greatest_depth: u32,
    /// For each expression, a bound on how deeply it is nested when it is written as text.
    heights: Vec<u32>,
}

impl Generator<'_> {
    pub(super) fn intern(&mut self, inner: TypeInner) -> Handle<naga::Type> {
        self.module.types.insert(naga::Type { name: None, inner }, NO_SPAN)
    }

    pub(super) fn scalar_type(&mut self, ty: Scalar) -> Handle<naga::Type> {
        self.need_type(ty);
        self.intern(TypeInner::Scalar(naga_scalar(ty)))
    }

    pub(super) fn need_type(&mut self, ty: Scalar) {
        match ty {
            Scalar::F64 => self.need(wgpu::Features::SHADER_F64, "64-bit floats"),
            Scalar::U64 | Scalar::I64 => self.need(wgpu::Features::SHADER_INT64, "64-bit integers"),
            _ => {}
        }
    }

    pub(super) fn push(&mut self, statement: Statement) {
        self.body.block.push(statement, NO_SPAN);
    }

    /// Adds an expression that the next statement gives its value.
    pub(super) fn result(&mut self, expression: Expression) -> Expr {
        self.body.heights.push(0);
        self.body.function.expressions.append(expression, NO_SPAN)
    }

    /// Evaluates an expression here.
    pub(super) fn emit(&mut self, expression: Expression) -> Expr {
        let evaluated_here = !expression.needs_pre_emit();
        let expr = self.result(expression);
        if evaluated_here {
            self.push(Statement::Emit(naga::Range::new_from_bounds(expr, expr)));
        }
        expr
    }

    /// Evaluates an operator here. `build` receives the operands as expressions.
    pub(super) fn compute<const N: usize>(
        &mut self,
        ty: Scalar,
        operands: [Operand; N],
        build: impl FnOnce([Expr; N]) -> Expression,
    ) -> Operand {
        self.need_type(ty);
        let operands = operands.map(|operand| self.handle(operand));
        let height = operands.iter().map(|operand| self.body.heights[operand.index()] + 1).max();
        let expr = self.emit(build(operands));
        match height {
            Some(height) if height < LONGEST_EXPRESSION => self.body.heights[expr.index()] = height,
            _ => drop(self.body.function.named_expressions.insert(expr, "part".into())),
        }
        Operand::Computed(ty, expr)
    }

    pub(super) fn handle(&mut self, operand: Operand) -> Expr {
        self.need_type(operand.ty());
        match operand {
            Operand::Computed(_, expr) => expr,
            Operand::Known(value) => match literal(value) {
                Some(literal) => self.emit(Expression::Literal(literal)),
                None => {
                    let wide = operand.widened().known().unwrap_or(value);
                    let bits = Operand::integer(unsigned(wide.ty()), wide.bits().into());
                    let bits = self.hidden(bits);
                    let float = self.bitcast(bits, wide.ty());
                    self.handle(float)
                }
            },
        }
    }

    /// The same value, in a form that is not a constant expression.
    pub(super) fn hidden(&mut self, operand: Operand) -> Operand {
        let variable = self.variable("constant", operand.ty());
        self.write(variable, operand);
        self.read(variable)
    }

    /// A variable of this function, which starts at 0.
    pub(super) fn variable(&mut self, name: &str, ty: Scalar) -> Variable {
        let local =
            naga::LocalVariable { name: Some(name.into()), ty: self.scalar_type(ty), init: None };
        Variable::Function(ty, self.body.function.local_variables.append(local, NO_SPAN))
    }

    /// A variable that every function can name, which starts at 0.
    pub(super) fn private(&mut self, name: &str, ty: Scalar) -> Variable {
        let handle = self.scalar_type(ty);
        Variable::Private(ty, self.global(name, AddressSpace::Private, None, handle))
    }

    pub(super) fn global(
        &mut self,
        name: &str,
        space: AddressSpace,
        binding: Option<u32>,
        ty: Handle<naga::Type>,
    ) -> Handle<naga::GlobalVariable> {
        let global = naga::GlobalVariable {
            name: Some(name.into()),
            space,
            binding: binding.map(|binding| naga::ResourceBinding { group: 0, binding }),
            ty,
            init: None,
            memory_decorations: naga::MemoryDecorations::empty(),
        };
        self.module.global_variables.append(global, NO_SPAN)
    }

    /// A pointer to a member or element of a global.
    pub(super) fn member(&mut self, global: Handle<naga::GlobalVariable>, index: u32) -> Expr {
        let base = self.emit(Expression::GlobalVariable(global));
        self.emit(Expression::AccessIndex { base, index })
    }

    fn pointer_to(&mut self, variable: Variable) -> (Scalar, Expr) {
        match variable {
            Variable::Function(ty, local) => (ty, self.emit(Expression::LocalVariable(local))),
            Variable::Private(ty, global) => (ty, self.emit(Expression::GlobalVariable(global))),
        }
    }

    pub(super) fn read(&mut self, variable: Variable) -> Operand {
        let (ty, pointer) = self.pointer_to(variable);
        self.load(pointer, ty)
    }

    pub(super) fn write(&mut self, variable: Variable, value: Operand) {
        let (_, pointer) = self.pointer_to(variable);
        self.store(pointer, value);
    }

    pub(super) fn load(&mut self, pointer: Expr, ty: Scalar) -> Operand {
        Operand::Computed(ty, self.emit(Expression::Load { pointer }))
    }

    pub(super) fn store(&mut self, pointer: Expr, value: Operand) {
        let value = self.handle(value);
        self.push(Statement::Store { pointer, value });
    }

    /// Collects what `fill` generates into a block of its own.
    pub(super) fn nested<T>(&mut self, fill: impl FnOnce(&mut Self) -> T) -> (Block, T) {
        let outer = std::mem::take(&mut self.body.block);
        self.body.depth += 1;
        self.reach_depth(self.body.depth);
        let outcome = fill(self);
        self.body.depth -= 1;
        (std::mem::replace(&mut self.body.block, outer), outcome)
    }

    pub(super) fn reach_depth(&mut self, depth: u32) {
        self.body.greatest_depth = self.body.greatest_depth.max(depth);
        if self.interface.deepest.is_none_or(|(deepest, _)| deepest < depth) {
            self.interface.deepest = Some((depth, self.span));
        }
    }

    /// An `if` without an `else`. A condition that is known decides now.
    pub(super) fn when(&mut self, condition: Operand, then: impl FnOnce(&mut Self)) {
        match condition {
            Operand::Known(truth) if truth.is_true() => then(self),
            Operand::Known(_) => {}
            Operand::Computed(_, condition) => {
                let (accept, ()) = self.nested(then);
                self.push(Statement::If { condition, accept, reject: Block::new() });
            }
        }
    }

    /// A loop that only a `break` ends.
    pub(super) fn repeat<T>(&mut self, fill: impl FnOnce(&mut Self) -> T) -> T {
        let (body, outcome) = self.nested(fill);
        self.push(Statement::Loop { body, continuing: Block::new(), break_if: None });
        outcome
    }

    pub(super) fn break_when(&mut self, condition: Operand) {
        self.when(condition, |this| this.push(Statement::Break));
    }
}

impl Body {
    pub fn into_function(self, name: &str) -> naga::Function {
        naga::Function { name: Some(name.into()), body: self.block, ..self.function }
    }
}

/// The unsigned machine type that holds the bits of this type.
pub(super) fn unsigned(ty: Scalar) -> Scalar {
    if ty.bits() == 64 { Scalar::U64 } else { Scalar::U32 }
}
