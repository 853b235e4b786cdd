//! Names, expressions and places.

use rustc_hash::FxHashSet;

use crate::ir::{
    BinaryOp, Builtin, ExprId, ExprKind, Kernel, LocalId, Place, Scalar, Shape, Step, UnaryOp, walk,
};
use crate::table::{Key, Table};

/// An expression with more operators than this gets a name. Operands are shared, so writing each
/// out in full could take exponential space.
const MAX_INLINE_SIZE: usize = 24;

pub(super) struct Notation<'k> {
    kernel: &'k Kernel,
    locals: Table<LocalId, String>,
    /// The number of each expression that is defined apart.
    names: Table<ExprId, Option<usize>>,
}

impl<'k> Notation<'k> {
    pub fn new(kernel: &'k Kernel) -> Self {
        let mut taken: FxHashSet<&str> = kernel.params.values().map(|it| &*it.name).collect();
        let locals = kernel.locals.map(|id, _| match &kernel.locals[id].name {
            Some(name) if taken.insert(name) => name.clone(),
            name => format!("{}%{}", name.as_deref().unwrap_or_default(), id.index()),
        });
        let printed = printed_exprs(kernel);
        let (mut sizes, mut count) = (kernel.exprs.map(|_, _| 1), 0);
        let names = kernel.exprs.map(|id, expr| {
            let size = 1 + expr.kind.operands().into_iter().map(|it| sizes[it]).sum::<usize>();
            let is_named = size > MAX_INLINE_SIZE && printed[id];
            sizes[id] = if size > MAX_INLINE_SIZE { 1 } else { size };
            count += usize::from(is_named);
            is_named.then_some(count)
        });
        Self { kernel, locals, names }
    }

    /// Each stands for its text, which is evaluated where the name is used.
    pub fn definitions(&self) -> Vec<String> {
        let named = self.names.iter().filter_map(|(id, name)| Some((id, (*name)?)));
        named.map(|(id, name)| format!("define #{name} = {};", self.spell(id))).collect()
    }

    pub fn local(&self, local: LocalId) -> &str {
        &self.locals[local]
    }

    pub fn expr(&self, id: ExprId) -> String {
        self.names[id].map_or_else(|| self.spell(id), |name| format!("#{name}"))
    }

    pub fn list(&self, exprs: &[ExprId]) -> String {
        exprs.iter().map(|&it| self.expr(it)).collect::<Vec<_>>().join(", ")
    }

    pub fn place(&self, place: &Place) -> String {
        let array = &self.kernel.arrays[place.array];
        let (mut text, mut shape) = (array.name.clone(), Some(&array.shape));
        for &step in &place.path {
            match (step, shape) {
                (Step::Index(index), _) => text += &format!("[{}]", self.expr(index)),
                (Step::Field(field), Some(Shape::Struct(fields))) => {
                    text += &format!(".{}", fields[field as usize].name);
                }
                (Step::Field(field), _) => text += &format!(".{field}"),
            }
            shape = shape.and_then(|shape| shape.part(step));
        }
        text
    }

    fn operand(&self, id: ExprId) -> String {
        let is_infix =
            matches!(self.kernel.exprs[id].kind, ExprKind::Binary(op, ..) if symbol(op).is_some());
        if is_infix && self.names[id].is_none() {
            format!("({})", self.expr(id))
        } else {
            self.expr(id)
        }
    }

    fn spell(&self, id: ExprId) -> String {
        let ty = self.kernel.type_of(id);
        let kind = &self.kernel.exprs[id].kind;
        let call = |name: &str| format!("{name}({})", self.list(&kind.operands()));
        match *kind {
            ExprKind::Constant(value) => match ty {
                Scalar::Bool | Scalar::U32 | Scalar::F32 => value.to_string(),
                _ => format!("{value}{ty}"),
            },
            ExprKind::Local(local) => self.locals[local].clone(),
            ExprKind::Param(param) => self.kernel.params[param].name.clone(),
            ExprKind::Builtin(Builtin::LocalId(axis)) => format!("lid.{axis}"),
            ExprKind::Builtin(Builtin::GroupId(axis)) => format!("gid.{axis}"),
            ExprKind::Builtin(Builtin::Threads(axis)) => format!("threads.{axis}"),
            ExprKind::Builtin(Builtin::Groups(axis)) => format!("groups.{axis}"),
            ExprKind::Builtin(Builtin::SubgroupSize) => "subgroup_size".into(),
            ExprKind::Length(array) => format!("len({})", self.kernel.arrays[array].name),
            ExprKind::Unary(UnaryOp::Negate, operand) => format!("-{}", self.operand(operand)),
            ExprKind::Unary(UnaryOp::Not, operand) => {
                format!("{}{}", if ty == Scalar::Bool { '!' } else { '~' }, self.operand(operand))
            }
            ExprKind::Unary(op, _) => call(&snake_case(op)),
            ExprKind::Binary(op, left, right) => match symbol(op) {
                Some(symbol) => format!("{} {symbol} {}", self.operand(left), self.operand(right)),
                None => call(&snake_case(op)),
            },
            ExprKind::Select { condition, if_true, if_false } => {
                format!("select({})", self.list(&[if_false, if_true, condition]))
            }
            ExprKind::Convert(_) => call(&ty.to_string()),
            ExprKind::Bitcast(_) => call(&format!("bitcast<{ty}>")),
            ExprKind::Math(function, _) => call(&snake_case(function)),
        }
    }
}

fn printed_exprs(kernel: &Kernel) -> Table<ExprId, bool> {
    let mut roots: Vec<ExprId> = kernel.required_conditions().collect();
    kernel.bodies().for_each(|body| walk(body, &mut |stmt| roots.extend(stmt.expressions())));
    kernel.exprs_within(roots)
}

/// The name of a variant without fields, as a function would be called.
pub(super) fn snake_case(variant: impl std::fmt::Debug) -> String {
    let mut name = String::new();
    for letter in format!("{variant:?}").chars() {
        if letter.is_ascii_uppercase() && !name.is_empty() {
            name.push('_');
        }
        name.push(letter.to_ascii_lowercase());
    }
    name
}

fn symbol(op: BinaryOp) -> Option<&'static str> {
    Some(match op {
        BinaryOp::MultiplyHigh | BinaryOp::Min | BinaryOp::Max => return None,
        BinaryOp::Add => "+",
        BinaryOp::Subtract => "-",
        BinaryOp::Multiply => "*",
        BinaryOp::Divide => "/",
        BinaryOp::Remainder => "%",
        BinaryOp::And => "&",
        BinaryOp::Or => "|",
        BinaryOp::Xor => "^",
        BinaryOp::ShiftLeft => "<<",
        BinaryOp::ShiftRight => ">>",
        BinaryOp::Equal => "==",
        BinaryOp::NotEqual => "!=",
        BinaryOp::Less => "<",
        BinaryOp::LessOrEqual => "<=",
        BinaryOp::Greater => ">",
        BinaryOp::GreaterOrEqual => ">=",
    })
}
