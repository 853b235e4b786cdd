//! Builds the kernel's statements and expressions, undoing clang's idioms on the way.

use kpl::ir::{
    Assumption, BinaryOp, Block, Condition, ExprId, ExprKind, Kernel, Local, LocalId, Param,
    ParamId, ParamOrigin, Scalar, Stmt, StmtKind, UnaryOp, Value, walk,
};
use kpl::source::Span;
use rustc_hash::FxHashSet;

/// An expression with more nodes than this is assigned to a temporary.
const LARGEST_EXPRESSION: usize = 40;

pub(super) struct Builder {
    pub kernel: Kernel,
    /// Where the statements that are emitted now come from.
    pub span: Span,
    /// The block that is being filled.
    pub block: Block,
    /// How many blocks enclose it.
    pub depth: usize,
    /// The locals that can change while an expression that names them waits to be evaluated.
    pub mutable: FxHashSet<LocalId>,
    /// The locals that can be uninitialized.
    pub forgotten: FxHashSet<LocalId>,
}

/// Whether every value of the first type is one of the second.
fn fits(from: Scalar, to: Scalar) -> bool {
    !from.is_float()
        && to.is_integer()
        && to.range().0 <= from.range().0
        && from.range().1 <= to.range().1
}

fn opposite(op: BinaryOp) -> Option<BinaryOp> {
    use BinaryOp::{Equal, Greater, GreaterOrEqual, Less, LessOrEqual, NotEqual};
    let pairs = [(Equal, NotEqual), (Less, GreaterOrEqual), (Greater, LessOrEqual)];
    pairs.into_iter().flat_map(|(a, b)| [(a, b), (b, a)]).find(|pair| pair.0 == op).map(|p| p.1)
}

impl Builder {
    pub fn new(kernel: Kernel) -> Self {
        let (mutable, forgotten) = Default::default();
        Self { span: kernel.span, kernel, block: Block::new(), depth: 0, mutable, forgotten }
    }

    pub fn emit(&mut self, kind: StmtKind) {
        self.block.push(Stmt { span: self.span, kind });
    }

    /// Makes the current block the kernel's body.
    pub fn finish(&mut self) {
        let is_named = |local: &LocalId| self.kernel.locals[*local].name.is_some();
        let checked = self.forgotten.iter().copied().filter(is_named).collect();
        crate::prune::dead_code(&mut self.block, &self.kernel, &checked);
        self.kernel.main = std::mem::take(&mut self.block);
    }

    pub fn assume_that(&mut self, name: &str, text: &str) {
        let assumption = Assumption { name: name.to_owned(), text: text.to_owned() };
        if !self.kernel.assumptions.contains(&assumption) {
            self.kernel.assumptions.push(assumption);
        }
    }

    /// In the verifier's own words, so that it is listed once.
    pub fn assume_no_alias(&mut self) {
        self.assume_that("no-alias", "distinct buffers do not overlap");
    }

    /// The param of this name, which is added if it is new.
    pub fn param(&mut self, name: &str, ty: Scalar, origin: ParamOrigin) -> ParamId {
        self.kernel.param_named(name).unwrap_or_else(|| {
            let (name, span) = (name.to_owned(), self.span);
            self.kernel.params.push(Param { name, span, ty, origin, value: None })
        })
    }

    /// Something that the host chooses once for the launch.
    pub fn input(&mut self, name: &str, ty: Scalar) -> ExprId {
        let param = self.param(name, ty, ParamOrigin::Argument);
        self.kernel.param(param)
    }

    pub fn local(&mut self, name: Option<String>, ty: Scalar) -> LocalId {
        self.kernel.locals.push(Local { name, ty })
    }

    pub fn assign(&mut self, target: LocalId, value: ExprId) {
        let value = self.convert(value, self.kernel.locals[target].ty);
        self.emit(StmtKind::Assign { target, value });
    }

    pub fn forget(&mut self, local: LocalId) {
        self.forgotten.insert(local);
        self.emit(StmtKind::Forget(local));
    }

    /// Emits a statement that assigns a new temporary, and returns its value.
    pub fn result_of(&mut self, ty: Scalar, statement: impl FnOnce(LocalId) -> StmtKind) -> ExprId {
        let target = self.kernel.temporary(ty);
        self.emit(statement(target));
        self.kernel.local(target)
    }

    /// A value that the environment chooses and that may well be 0.
    pub fn arbitrary(&mut self, ty: Scalar) -> ExprId {
        self.result_of(ty, StmtKind::Arbitrary)
    }

    /// Leaves every proof as it is, but discards a replay that comes here, since the interpreter
    /// makes every arbitrary value 0.
    pub fn end_replay(&mut self) {
        let goes_on = self.arbitrary(Scalar::Bool);
        self.emit(StmtKind::Assume(goes_on));
    }

    /// A value that is determined, but that we cannot compute.
    pub fn opaque(&mut self, ty: Scalar) -> ExprId {
        self.end_replay();
        self.arbitrary(ty)
    }

    pub fn ty(&self, expr: ExprId) -> Scalar {
        self.kernel.type_of(expr)
    }

    pub fn kind(&self, expr: ExprId) -> ExprKind {
        self.kernel.exprs[expr].kind.clone()
    }

    pub fn integer(&mut self, ty: Scalar, number: impl Into<i128>) -> ExprId {
        self.kernel.integer(ty, number.into())
    }

    pub fn truth(&mut self, truth: bool) -> ExprId {
        self.kernel.constant(Value::bool(truth))
    }

    pub fn as_integer(&self, expr: ExprId) -> Option<i128> {
        self.kernel.as_constant(expr).filter(|value| !value.ty().is_float()).map(Value::to_integer)
    }

    /// The nodes of an expression, with a shared one as often as it occurs.
    pub fn nodes(&self, expr: ExprId) -> impl Iterator<Item = &ExprKind> {
        let mut pending = vec![expr];
        std::iter::from_fn(move || {
            let kind = &self.kernel.exprs[pending.pop()?].kind;
            pending.extend(kind.operands());
            Some(kind)
        })
    }

    /// Whether two expressions are written the same.
    pub fn are_alike(&self, left: ExprId, right: ExprId) -> bool {
        let alike = |pair: (&ExprKind, &ExprKind)| match pair {
            (ExprKind::Binary(left, ..), ExprKind::Binary(right, ..)) => left == right,
            (ExprKind::Convert(_), ExprKind::Convert(_)) => true,
            (left, right) => left == right,
        };
        self.nodes(left).zip(self.nodes(right)).all(alike)
    }

    pub fn mentions(&self, expr: ExprId, locals: &FxHashSet<LocalId>) -> bool {
        self.nodes(expr)
            .any(|kind| matches!(kind, ExprKind::Local(local) if locals.contains(local)))
    }

    pub fn copy(&mut self, value: ExprId) -> ExprId {
        self.result_of(self.ty(value), |target| StmtKind::Assign { target, value })
    }

    /// An expression that keeps the value that this one has now.
    pub fn pin(&mut self, value: ExprId) -> ExprId {
        if self.mentions(value, &self.mutable) { self.copy(value) } else { value }
    }

    pub fn shorten(&mut self, value: ExprId) -> ExprId {
        let is_large = self.nodes(value).nth(LARGEST_EXPRESSION).is_some();
        if is_large { self.copy(value) } else { value }
    }

    pub fn convert(&mut self, value: ExprId, ty: Scalar) -> ExprId {
        let middle = self.ty(value);
        if let ExprKind::Convert(inner) = self.kind(value) {
            let is_cut_again = ty.is_integer() && middle.is_integer() && ty.bits() <= middle.bits();
            if fits(self.ty(inner), middle) || (is_cut_again && !self.ty(inner).is_float()) {
                return self.convert(inner, ty);
            }
        }
        self.kernel.convert(value, ty)
    }

    /// The same bits in another type of the same size. A bool is a byte.
    pub fn reinterpret(&mut self, value: ExprId, ty: Scalar) -> ExprId {
        match self.kind(value) {
            _ if !ty.is_float() && !self.ty(value).is_float() => self.convert(value, ty),
            ExprKind::Bitcast(inner) => self.reinterpret(inner, ty),
            _ => self.kernel.bitcast(value, ty),
        }
    }

    /// An integer read as signed or as unsigned.
    pub fn with_sign(&mut self, value: ExprId, signed: bool) -> ExprId {
        let ty = self.ty(value);
        match Scalar::integer(ty.bits(), signed) {
            Some(wanted) if ty.is_integer() => self.convert(value, wanted),
            _ => value,
        }
    }

    pub fn not(&mut self, value: ExprId) -> ExprId {
        match self.kind(value) {
            ExprKind::Unary(UnaryOp::Not, inner) => inner,
            ExprKind::Binary(op, left, right) if !self.ty(left).is_float() => match opposite(op) {
                Some(op) => self.kernel.binary(op, left, right),
                None => self.kernel.unary(UnaryOp::Not, value),
            },
            _ => self.kernel.unary(UnaryOp::Not, value),
        }
    }

    /// Whether any of these bools is true.
    pub fn any(&mut self, truths: impl IntoIterator<Item = ExprId>) -> ExprId {
        let none = self.truth(false);
        truths.into_iter().fold(none, |so_far, truth| self.binary(BinaryOp::Or, so_far, truth))
    }

    /// The bool behind an integer that is 0 or 1.
    fn as_bool(&mut self, value: ExprId) -> Option<ExprId> {
        match (self.kind(value), self.as_integer(value)) {
            (ExprKind::Convert(inner), _) if self.ty(inner) == Scalar::Bool => Some(inner),
            (_, Some(bit @ (0 | 1))) => Some(self.truth(bit == 1)),
            _ => None,
        }
    }

    /// The right operand is converted to the type of the left.
    pub fn binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> ExprId {
        use BinaryOp::{
            Add, And, Equal, Multiply, NotEqual, Or, ShiftLeft, ShiftRight, Subtract, Xor,
        };
        let ty = self.ty(left);
        let right = self.convert(right, ty);
        if ty.is_integer()
            && matches!(op, And | Or | Xor | Equal | NotEqual)
            && let (Some(left), Some(right)) = (self.as_bool(left), self.as_bool(right))
        {
            let truth = self.binary(op, left, right);
            return if op.is_comparison() { truth } else { self.convert(truth, ty) };
        }
        let is_bool = ty == Scalar::Bool;
        match (op, self.as_integer(left), self.as_integer(right)) {
            (_, Some(_), Some(_)) | (_, None, None) => {}
            (Add | Subtract | Or | Xor | ShiftLeft | ShiftRight, _, Some(0)) => return left,
            (Multiply, _, Some(1)) => return left,
            (Add | Or | Xor, Some(0), _) | (Multiply, Some(1), _) => return right,
            (And | Equal, _, Some(1)) | (NotEqual, _, Some(0)) if is_bool => return left,
            (And, Some(0), _) | (Or, Some(1), _) if is_bool => return left,
            (And, Some(1), _) if is_bool => return right,
            (Xor | NotEqual, _, Some(1)) | (Equal, _, Some(0)) if is_bool => return self.not(left),
            // clang writes `x--` as a sum, which for an unsigned `x` would always wrap.
            (Add, _, Some(large)) if !ty.is_signed() && large > ty.range().1 / 2 + 1 => {
                let amount = self.integer(ty, -large);
                return self.kernel.binary(Subtract, left, amount);
            }
            _ => {}
        }
        self.kernel.binary(op, left, right)
    }

    pub fn select(&mut self, condition: ExprId, if_true: ExprId, if_false: ExprId) -> ExprId {
        let is_constant = self.kernel.as_constant(if_true).is_some();
        let ty = self.ty(if is_constant { if_false } else { if_true });
        let (if_true, if_false) = (self.convert(if_true, ty), self.convert(if_false, ty));
        match (ty, self.as_integer(if_true), self.as_integer(if_false)) {
            (Scalar::Bool, _, Some(0)) => self.binary(BinaryOp::And, condition, if_true),
            (Scalar::Bool, Some(1), _) => self.binary(BinaryOp::Or, condition, if_false),
            _ => self.kernel.select(condition, if_true, if_false),
        }
    }

    /// Emits an `if`. One that only chooses a temporary's value becomes an expression.
    pub fn branch(&mut self, condition: ExprId, then: Block, otherwise: Block) {
        let assignment = |block: &Block| match block.as_slice() {
            &[Stmt { kind: StmtKind::Assign { target, value }, .. }]
                if self.kernel.locals[target].name.is_none()
                    && !self.mentions(value, &self.forgotten) =>
            {
                Some((target, value))
            }
            _ => None,
        };
        match (assignment(&then), assignment(&otherwise), self.as_integer(condition)) {
            (_, _, Some(truth)) => self.block.extend(if truth == 1 { then } else { otherwise }),
            (Some((target, if_true)), Some((other, if_false)), _) if target == other => {
                let value = self.select(condition, if_true, if_false);
                self.assign(target, value);
            }
            _ if then.is_empty() && !otherwise.is_empty() => {
                let condition = self.not(condition);
                self.branch(condition, otherwise, then);
            }
            _ => {
                let condition = Condition { value: condition, span: self.span };
                self.emit(StmtKind::If { condition, then, otherwise });
            }
        }
    }

    /// The expression with its locals replaced. It fails where `replace` does.
    pub fn substitute(
        &mut self,
        expr: ExprId,
        replace: &mut dyn FnMut(&mut Self, LocalId) -> Option<ExprId>,
    ) -> Option<ExprId> {
        let (kind, ty) = (self.kind(expr), self.ty(expr));
        let operand = |operand| kpl::recurse(|| self.substitute(operand, replace));
        let new: Vec<_> = kind.operands().into_iter().map(operand).collect::<Option<_>>()?;
        Some(match kind {
            ExprKind::Local(local) => replace(self, local)?,
            ExprKind::Unary(op, _) => self.kernel.unary(op, new[0]),
            ExprKind::Binary(op, ..) => self.binary(op, new[0], new[1]),
            ExprKind::Select { .. } => self.select(new[0], new[1], new[2]),
            ExprKind::Convert(_) => self.convert(new[0], ty),
            ExprKind::Bitcast(_) => self.kernel.bitcast(new[0], ty),
            ExprKind::Math(function, _) => self.kernel.math(function, &new),
            ExprKind::Constant(_)
            | ExprKind::Param(_)
            | ExprKind::Builtin(_)
            | ExprKind::Length(_) => expr,
        })
    }

    /// The expression without locals, if this block's own assignments give their values.
    pub fn resolve(&mut self, expr: ExprId) -> Option<ExprId> {
        self.resolve_before(expr, self.block.len(), &mut 1000)
    }

    fn resolve_before(&mut self, expr: ExprId, end: usize, fuel: &mut u32) -> Option<ExprId> {
        self.substitute(expr, &mut |builder, local| {
            *fuel = fuel.checked_sub(1)?;
            let last = builder.block[..end].iter().rposition(|stmt| {
                let mut assigns = false;
                walk(std::slice::from_ref(stmt), &mut |stmt| {
                    assigns |= stmt.target() == Some(local)
                });
                assigns
            })?;
            match builder.block[last].kind {
                StmtKind::Assign { value, .. } => builder.resolve_before(value, last, fuel),
                _ => None,
            }
        })
    }
}
