//! Prints a kernel that was read from KPL as source of another language.
//!
//! Preconditions, assertions and invariants are left out. So is the zeroing of shared memory,
//! since the interpreter reads undefined memory as 0.

use std::collections::{BTreeMap, BTreeSet};

use kpl::ir::{
    AtomicOp, BinaryOp, Builtin, ExprId, ExprKind, Kernel, Length, LocalId, Loop, Place,
    ProcedureId, Scalar, Shape, Space, Stmt, StmtKind, UnaryOp, Value, walk,
};

use crate::dialect::Dialect;

/// Goes before the name of each array and param, which could be a keyword.
pub const PREFIX: &str = "k_";

/// Source text, or what the language cannot express.
type Text = Result<String, &'static str>;

pub fn print(kernel: &Kernel, threads: [u32; 3], dialect: Dialect) -> Text {
    let (functions, context) = Default::default();
    Printer { kernel, threads, dialect, functions, context, loops: 0 }.file()
}

struct Printer<'a> {
    kernel: &'a Kernel,
    threads: [u32; 3],
    dialect: Dialect,
    /// Names and definitions, callees first.
    functions: Vec<(String, String)>,
    /// OpenCL C hands each array and param to each function: their formals by name.
    context: BTreeMap<String, String>,
    loops: usize,
}

/// No such name is part of another.
fn variable(local: LocalId) -> String {
    format!("v{}_", kpl::table::Key::index(local))
}

fn targets(block: &[Stmt]) -> BTreeSet<LocalId> {
    let mut targets = BTreeSet::new();
    walk(block, &mut |stmt| targets.extend(stmt.target()));
    targets
}

impl Printer<'_> {
    fn spell(&self, construct: &str, parts: &[&str]) -> String {
        self.dialect.spell(construct, parts)
    }

    fn ty(&self, ty: Scalar) -> String {
        self.spell(&ty.to_string(), &[])
    }

    fn file(mut self) -> Text {
        let (kernel, mut outer, mut shared) = (self.kernel, Vec::new(), String::new());
        for param in kernel.params.values() {
            let (name, binding) = (format!("{PREFIX}{}", param.name), outer.len().to_string());
            outer.push(self.spell("param", &[&name, &self.ty(param.ty), "", &binding]));
            self.context.insert(name, outer[outer.len() - 1].clone());
        }
        for (id, array) in kernel.arrays.iter() {
            let Shape::List { element, length, .. } = &array.shape else { unreachable!() };
            let mut ty = self.ty(element.cell_type(&[]).expect("a list of cells"));
            let is_accessed = |atomically: bool| {
                kernel.has_statement(|stmt| {
                    stmt.place().is_some_and(|place| place.array == id)
                        && matches!(stmt.kind, StmtKind::Atomic { .. }) == atomically
                })
            };
            if self.dialect == Dialect::Wgsl && is_accessed(true) {
                if is_accessed(false) {
                    return Err("atomic and plain accesses to one array");
                }
                ty = format!("atomic<{ty}>");
            }
            let length = if let Length::Fixed(n) = length { n.to_string() } else { String::new() };
            let (name, binding) = (format!("{PREFIX}{}", array.name), outer.len().to_string());
            let formal = if array.space == Space::Shared {
                shared += &(self.spell("shared", &[&name, &ty, &length]) + "\n");
                format!("local {ty} *{name}")
            } else {
                outer.push(self.spell("global", &[&name, &ty, &length, &binding]));
                outer[outer.len() - 1].clone()
            };
            self.context.insert(name, formal);
        }
        if self.dialect != Dialect::OpenCl {
            self.context.clear();
        }
        let main = self.body(&kernel.main, &[])?;
        let functions: String = self.functions.iter().map(|(_, text)| text.as_str()).collect();
        let [x, y, z] = self.threads.map(|size| size.to_string());
        let (size, lines) = (self.spell("size", &[&x, &y, &z]), outer.join("\n") + "\n");
        Ok(self.spell("file", &[&lines, &shared, &functions, &main, &size, &outer.join(", ")]))
    }

    /// The local in which a procedure leaves a result that some caller reads.
    fn result(&self, procedure: ProcedureId) -> Option<LocalId> {
        let own = targets(&self.kernel.procedures[procedure].body);
        let others = self.kernel.procedures.iter().filter(|(id, _)| *id != procedure);
        let mut result = None;
        for block in others.map(|(_, other)| &other.body).chain([&self.kernel.main]) {
            walk(block, &mut |stmt| {
                if let StmtKind::Assign { value, .. } = stmt.kind
                    && let ExprKind::Local(local) = self.kernel.exprs[value].kind
                    && own.contains(&local)
                {
                    result = Some(local);
                }
            });
        }
        result
    }

    /// The declarations and statements of a function, with `RESULT` for what it returns.
    fn body(&mut self, block: &[Stmt], formals: &[LocalId]) -> Text {
        let mut locals = targets(block);
        walk(block, &mut |stmt| {
            if let StmtKind::Call { procedure, .. } = stmt.kind {
                locals.extend(self.result(procedure));
            }
        });
        let mut text = String::new();
        for &local in locals.iter().chain(formals).collect::<BTreeSet<_>>() {
            let ty = self.kernel.locals[local].ty;
            let first = match formals.contains(&local) {
                true => variable(local) + "in",
                false => self.constant(Value::zero(ty)),
            };
            text += &(self.spell("variable", &[&variable(local), &self.ty(ty), &first]) + "\n");
        }
        Ok(text + &self.block(block)?)
    }

    fn define(&mut self, name: &str, ty: Scalar, formals: &[String], body: &str) {
        if self.functions.iter().all(|(other, _)| other != name) {
            let text = self.spell("function", &[name, &self.ty(ty), &formals.join(", "), body]);
            self.functions.push((name.to_owned(), text));
        }
    }

    fn call(&mut self, id: ProcedureId, arguments: &[ExprId]) -> Text {
        let (kernel, result) = (self.kernel, self.result(id));
        let (procedure, name) = (&kernel.procedures[id], &kernel.procedures[id].name);
        let formal = |&local: &LocalId| {
            self.spell("formal", &[&(variable(local) + "in"), &self.ty(kernel.locals[local].ty)])
        };
        let formals: Vec<_> =
            procedure.formals.iter().map(formal).chain(self.context.values().cloned()).collect();
        let body = self.body(&procedure.body, &procedure.formals)? + "return RESULT;\n";
        let body = body.replace("RESULT", &result.map_or("0u".to_owned(), variable));
        let ty = result.map_or(Scalar::U32, |local| kernel.locals[local].ty);
        self.define(&format!("{PREFIX}{name}"), ty, &formals, &body);
        let mut arguments: Vec<_> = arguments.iter().map(|&value| self.expr(value)).collect();
        arguments.extend(self.context.keys().cloned());
        Ok(format!("{PREFIX}{name}({})", arguments.join(", ")))
    }

    fn block(&mut self, block: &[Stmt]) -> Text {
        block.iter().map(|stmt| Ok(self.statement(stmt)? + "\n")).collect()
    }

    fn statement(&mut self, stmt: &Stmt) -> Text {
        use StmtKind::*;
        let assign = |target: Option<LocalId>, value: String| match target {
            Some(target) => format!("{} = {value};", variable(target)),
            None => value + ";",
        };
        Ok(match &stmt.kind {
            Assign { target, value } => assign(Some(*target), self.expr(*value)),
            Load { target, place } => assign(Some(*target), self.place(place)),
            Store { place, value } => format!("{} = {};", self.place(place), self.expr(*value)),
            Atomic { op, place, operand, result } => {
                let (name, expected) = match *op {
                    AtomicOp::Update(op) => (format!("{op:?}"), *operand),
                    AtomicOp::CompareExchange { expected } => ("CompareExchange".into(), expected),
                    other => (format!("{other:?}"), *operand),
                };
                let is_shared = self.kernel.arrays[place.array].space == Space::Shared;
                let (ty, element) = (self.ty(self.kernel.type_of(*operand)), self.place(place));
                let [operand, expected] = [*operand, expected].map(|value| self.expr(value));
                let space = if is_shared { "local" } else { "global" };
                let call = self.spell(&name, &[&element, &operand, &expected, &ty, space]);
                match result.is_none() && call.ends_with("old_value") {
                    true => format!("_ = {call};"),
                    false => assign(*result, call),
                }
            }
            Barrier { orders, .. } if !orders.global => self.spell("shared barrier", &[]),
            Barrier { orders, .. } if !orders.shared => self.spell("global barrier", &[]),
            Barrier { .. } => self.spell("barrier", &[]),
            If { condition, then, otherwise } => {
                let (guard, text) = (self.expr(condition.value), self.block(then)?);
                match otherwise.is_empty() {
                    true => short_circuit(&guard, &text)
                        .unwrap_or_else(|| format!("if ({guard}) {{\n{text}}}")),
                    false => {
                        format!("if ({guard}) {{\n{text}}} else {{\n{}}}", self.block(otherwise)?)
                    }
                }
            }
            Loop(cycle) => self.cycle(cycle)?,
            Break => "break;".to_owned(),
            Continue => "continue;".to_owned(),
            Return => "return RESULT;".to_owned(),
            Call { procedure, arguments } => {
                assign(self.result(*procedure), self.call(*procedure, arguments)?)
            }
            Assert { .. } => String::new(),
            Assume(_) => return Err("an assumption"),
            Forget(_)
            | Arbitrary(_)
            | Reset(_)
            | Touch(_)
            | Subgroup { .. }
            | Scope { .. }
            | Leave(_)
            | Relate(_)
            | Unsupported(_) => unreachable!("KPL has no {stmt:?}"),
        })
    }

    /// KPL has only `while`, so loops take turns at the forms that fit them.
    fn cycle(&mut self, cycle: &Loop) -> Text {
        self.loops += 1;
        let turn = (self.loops + self.kernel.exprs.len()) % 4;
        let (guard, body) = (self.expr(cycle.condition.value), self.block(&cycle.body)?);
        let is_assignment = |stmt: &Stmt| matches!(stmt.kind, StmtKind::Assign { .. });
        Ok(match &cycle.body[..] {
            _ if !cycle.head.is_empty() => {
                let head = self.block(&cycle.head)?;
                format!("for (;;) {{\n{head}if (!{guard}) {{\nbreak;\n}}\n{body}}}")
            }
            _ if turn == 0 => {
                format!("if ({guard}) {{\n{}\n}}", self.spell("do", &[&guard, &body]))
            }
            [.., last] if turn > 1 && is_assignment(last) && !body.contains("continue;") => {
                let step = self.statement(last)?;
                let rest = &body[..body.len() - step.len() - 1];
                format!("for (; {guard}; {}) {{\n{rest}}}", step.trim_end_matches(';'))
            }
            // The header computes the first statement's value, so `continue` must not skip it.
            [Stmt { kind: StmtKind::Assign { target, value }, .. }, ..] if turn > 1 => {
                let (ty, value) = (self.ty(self.kernel.type_of(*value)), self.expr(*value));
                let (name, rest) = (variable(*target), body.split_once('\n').expect("a line").1);
                let start = self.spell("variable", &["next", &ty, &value]);
                format!("for ({start} {guard}; next = {value}) {{\n{name} = next;\n{rest}}}")
            }
            _ => format!("while ({guard}) {{\n{body}}}"),
        })
    }

    fn place(&mut self, place: &Place) -> String {
        let index = self.expr(place.indices().next().expect("an index"));
        format!("{PREFIX}{}[{index}]", self.kernel.arrays[place.array].name)
    }

    fn constant(&self, value: Value) -> String {
        match value.ty() {
            Scalar::Bool => value.is_true().to_string(),
            Scalar::F32 => format!("({:?}f)", value.to_float()),
            Scalar::U32 => format!("{}u", value.bits()),
            _ if value.bits() == 1 << 31 => self.spell("i32 literal", &["-2147483647 - 1"]),
            _ => self.spell("i32 literal", &[&value.to_integer().to_string()]),
        }
    }

    /// A call of one of the dialect's functions for KPL's arithmetic.
    fn guarded(&mut self, name: &str, ty: Scalar, operands: &[ExprId]) -> String {
        let (name, from) = (format!("{name}_{ty}"), self.ty(self.kernel.type_of(operands[0])));
        let formals = ["a", "b"].map(|formal| self.spell("formal", &[formal, &from]));
        let body = format!("return {};\n", self.spell(&name, &[]));
        self.define(&name, ty, &formals[..operands.len()], &body);
        let operands: Vec<_> = operands.iter().map(|&operand| self.expr(operand)).collect();
        format!("{name}({})", operands.join(", "))
    }

    fn expr(&mut self, id: ExprId) -> String {
        let (kernel, ty) = (self.kernel, self.kernel.type_of(id));
        match kernel.exprs[id].kind {
            ExprKind::Constant(value) => self.constant(value),
            ExprKind::Local(local) => variable(local),
            ExprKind::Param(param) => format!("{PREFIX}{}", kernel.params[param].name),
            ExprKind::Builtin(builtin) => {
                let (name, axis) = match builtin {
                    Builtin::LocalId(axis) => ("lid", axis),
                    Builtin::GroupId(axis) => ("gid", axis),
                    Builtin::Threads(axis) => ("threads", axis),
                    Builtin::Groups(axis) => ("groups", axis),
                    Builtin::SubgroupSize => unreachable!("KPL has no subgroups"),
                };
                let size = self.threads[axis.index()].to_string();
                self.spell(name, &[&axis.index().to_string(), &axis.to_string(), &size])
            }
            ExprKind::Unary(op, operand) => {
                let sign = match (op, ty) {
                    (UnaryOp::Not, Scalar::Bool) => "!",
                    (UnaryOp::Not, _) => "~",
                    (UnaryOp::Negate, Scalar::U32) => "0u - ",
                    (UnaryOp::Negate, _) => "-",
                    _ => unreachable!("KPL has no {op:?}"),
                };
                format!("({sign}{})", self.expr(operand))
            }
            ExprKind::Binary(op, left, right) => self.binary(op, left, right),
            ExprKind::Select { condition, if_true, if_false } => {
                let [a, b, c] = [condition, if_true, if_false].map(|part| self.expr(part));
                self.spell("select", &[&a, &b, &c])
            }
            ExprKind::Convert(from) if kernel.type_of(from).is_float() && ty.is_integer() => {
                self.guarded("saturate", ty, &[from])
            }
            ExprKind::Convert(from) => {
                let from = self.expr(from);
                self.spell("convert", &[&from, &self.ty(ty)])
            }
            ExprKind::Length(_) | ExprKind::Bitcast(_) | ExprKind::Math(..) => {
                unreachable!("KPL's code has no {:?}", kernel.exprs[id])
            }
        }
    }

    fn is_constant(&self, id: ExprId) -> bool {
        match self.kernel.exprs[id].kind {
            ExprKind::Builtin(builtin) => matches!(builtin, Builtin::Threads(_)),
            ExprKind::Local(_) | ExprKind::Param(_) => false,
            ref kind => kind.operands().into_iter().all(|operand| self.is_constant(operand)),
        }
    }

    fn binary(&mut self, op: BinaryOp, left: ExprId, right: ExprId) -> String {
        use BinaryOp::*;
        let (ty, constant) = (self.kernel.type_of(left), self.kernel.as_constant(right));
        let is_plain = ty.is_float() || constant.is_some_and(|value| value.to_integer() > 0);
        let [a, b] = [left, right].map(|operand| self.expr(operand));
        let sign = match op {
            Divide if !is_plain => return self.guarded("divide", ty, &[left, right]),
            Remainder if !is_plain || ty == Scalar::I32 => {
                return self.guarded("remainder", ty, &[left, right]);
            }
            Min => return format!("min({a}, {b})"),
            Max => return format!("max({a}, {b})"),
            // WGSL refuses a constant shift that overflows.
            ShiftLeft if self.is_constant(left) && self.is_constant(right) => {
                return self.guarded("shift", ty, &[left, right]);
            }
            ShiftLeft | ShiftRight => {
                let count = self.spell("convert", &[&b, &self.ty(Scalar::U32)]);
                let sign = if op == ShiftLeft { "<<" } else { ">>" };
                return format!("({a} {sign} ({count} & 31u))");
            }
            And if ty == Scalar::Bool => "&&",
            Or if ty == Scalar::Bool => "||",
            Xor if ty == Scalar::Bool => "!=",
            Add => "+",
            Subtract => "-",
            Multiply => "*",
            Divide => "/",
            Remainder => "%",
            And => "&",
            Or => "|",
            Xor => "^",
            Equal => "==",
            NotEqual => "!=",
            Less => "<",
            LessOrEqual => "<=",
            Greater => ">",
            GreaterOrEqual => ">=",
            MultiplyHigh => unreachable!("KPL has no {op:?}"),
        };
        format!("({a} {sign} {b})")
    }
}

/// Gives back the `&&` or `||` whose right operand, with its one load or call, became a branch.
fn short_circuit(guard: &str, then: &str) -> Option<String> {
    let lines = then.lines().map(|line| line.strip_suffix(';')?.split_once(" = "));
    let lines: Vec<_> = lines.collect::<Option<_>>()?;
    let (&(target, last), earlier) = lines.split_last()?;
    let is_or = guard == format!("(!{target})");
    let mut value = last.to_owned();
    for (name, part) in earlier.iter().rev() {
        // The part must be evaluated exactly once.
        if value.matches(name).count() != 1 || value.contains(['?', '&', '|', '[']) {
            return None;
        }
        value = value.replace(name, part);
    }
    let sign = if is_or { "||" } else { "&&" };
    (is_or || guard == target).then(|| format!("{target} = {target} {sign} {value};"))
}
