//! Calls of procedures and of the built-in functions.

use super::functions::Function;
use super::names::{SH, Symbol};
use super::{Context, Lowering};
use crate::ir::{
    AtomicOp, ExprId, Length, Place, ProcedureId, Scalar, Shape, Space, Step, StmtKind,
};
use crate::syntax::ast::{Call, Name, NodeId, NodeKind};
use crate::syntax::errors::error;

impl Lowering<'_> {
    /// A call whose value is used.
    pub(super) fn call(&mut self, call: &Call, hint: Scalar) -> Option<ExprId> {
        let name = call.callee.text;
        let Some(function) = Function::named(name) else { return self.call_for_result(call) };
        self.check_count(call, function.formals())?;
        let arguments = &call.arguments;
        match function {
            Function::Write | Function::Atomic(AtomicOp::Store) => {
                let (message, help) =
                    (format!("`{name}` gives no value"), "make it a statement of its own");
                self.errors.fail(error(call.span, message, "used as a value", help))
            }
            Function::Read => {
                self.permit(Context::Property, call.span, "the contents of an array")?;
                let place = self.word_of_sh(call)?;
                Some(self.load(call.span, place, Scalar::U32))
            }
            Function::Pick(op) => self.binary(op, [arguments[0], arguments[1]], hint),
            Function::Select => {
                let nodes = [arguments[0], arguments[1]];
                let choices =
                    self.operands(nodes, hint).and_then(|values| self.in_one_type(nodes, values));
                let (condition, [if_false, if_true]) = (self.truth(arguments[2])?, choices?);
                Some(self.kernel.select(condition, if_true, if_false))
            }
            Function::Convert(ty) => {
                let value = self.number(arguments[0], Scalar::U32)?;
                Some(self.kernel.convert(value, ty))
            }
            Function::Atomic(_) | Function::CompareExchange => {
                let (op, place, operand) = self.atomic(call, function)?;
                let result = self.kernel.temporary(self.kernel.type_of(operand));
                self.emit(call.span, StmtKind::Atomic { op, place, operand, result: Some(result) });
                Some(self.kernel.local(result))
            }
        }
    }

    /// A call whose value, if any, is dropped.
    pub(super) fn call_statement(&mut self, call: &Call) -> Option<()> {
        let Some(function) = Function::named(call.callee.text) else {
            return self.call_procedure(call).map(drop);
        };
        self.check_count(call, function.formals())?;
        let kind = match function {
            Function::Write => {
                let (place, value) =
                    (self.word_of_sh(call), self.typed(call.arguments[1], Scalar::U32));
                StmtKind::Store { place: place?, value: value? }
            }
            Function::Atomic(_) | Function::CompareExchange => {
                let (op, place, operand) = self.atomic(call, function)?;
                StmtKind::Atomic { op, place, operand, result: None }
            }
            Function::Read | Function::Pick(_) | Function::Select | Function::Convert(_) => {
                return self.call(call, Scalar::U32).map(drop);
            }
        };
        self.emit(call.span, kind);
        Some(())
    }

    pub(super) fn check_count(&mut self, call: &Call, formals: &[&str]) -> Option<()> {
        let (name, wanted, given) = (call.callee.text, formals.len(), call.arguments.len());
        if wanted == given {
            return Some(());
        }
        let message =
            format!("`{name}` takes {wanted} argument{}", if wanted == 1 { "" } else { "s" });
        let help = format!("call it as `{name}({})`", formals.join(", "));
        self.errors.fail(error(call.span, message, format!("given {given}"), help))
    }

    /// The word that a call of `rd` or `wr` addresses. The first such call declares `sh`.
    fn word_of_sh(&mut self, call: &Call) -> Option<Place> {
        let shape = Shape::list_of(Scalar::U32, Length::Unbounded);
        let existing =
            self.kernel.array_named(SH).filter(|&sh| self.kernel.arrays[sh].shape == shape);
        let array = match existing {
            Some(array) => array,
            None if self.is_foreign => {
                let message = "the kernel never uses `rd` or `wr`";
                let help = "name an element of one of its global arrays";
                return self.errors.fail(error(call.span, message, "reads `sh`", help));
            }
            None => self.add_array(Name { text: SH, span: call.callee.span }, Space::Global, shape),
        };
        Some(Place { array, path: vec![Step::Index(self.index(call.arguments[0])?)] })
    }

    fn atomic(&mut self, call: &Call, function: Function) -> Option<(AtomicOp, Place, ExprId)> {
        self.permit(Context::Code, call.span, "an atomic")?;
        let (place, ty) = self.atomic_element(call.arguments[0])?;
        let values: Vec<_> = call.arguments[1..].iter().map(|&node| self.typed(node, ty)).collect();
        let operand = match values.last() {
            Some(&operand) => operand?,
            None => self.kernel.integer(ty, 0),
        };
        let op = match function {
            Function::Atomic(op) => op,
            _ => AtomicOp::CompareExchange { expected: values[0]? },
        };
        Some((op, place, operand))
    }

    fn atomic_element(&mut self, node: NodeId) -> Option<(Place, Scalar)> {
        let label = match &self.nodes[node].kind {
            NodeKind::Path(path) => match self.element(path)? {
                (place, ty) if ty.is_integer() => return Some((place, ty)),
                (_, ty) => format!("this is `{ty}`"),
            },
            _ => "this is not an element".to_owned(),
        };
        let message = "an atomic acts on an element of an integer array";
        let help = "pass `array[index]`, where the array holds `u32` or `i32`";
        self.errors.fail(error(self.span(node), message, label, help))
    }

    fn call_for_result(&mut self, call: &Call) -> Option<ExprId> {
        if call.callee.text == "len"
            && matches!(self.context, Context::Requirement | Context::Property)
        {
            return self.length(call);
        }
        let procedure = self.call_procedure(call)?;
        let returns = self.returns[procedure];
        let Some(result) = returns.local else { return Some(self.kernel.integer(returns.ty, 0)) };
        // A later call in the same expression would overwrite the procedure's own local.
        let (target, value) = (self.kernel.temporary(returns.ty), self.kernel.local(result));
        self.emit(call.span, StmtKind::Assign { target, value });
        Some(self.kernel.local(target))
    }

    fn call_procedure(&mut self, call: &Call) -> Option<ProcedureId> {
        let procedure = self.callee(call.callee)?;
        self.permit(Context::Code, call.span, "a procedure")?;
        let formals = self.kernel.procedures[procedure].formals.iter();
        let (names, types): (Vec<_>, Vec<_>) = formals
            .map(|&formal| &self.kernel.locals[formal])
            .map(|formal| (formal.name.clone().unwrap_or_default(), formal.ty))
            .unzip();
        self.check_count(call, &names.iter().map(String::as_str).collect::<Vec<_>>())?;
        let arguments: Vec<_> =
            call.arguments.iter().zip(types).map(|(&node, ty)| self.typed(node, ty)).collect();
        let arguments = arguments.into_iter().collect::<Option<_>>()?;
        self.emit(call.span, StmtKind::Call { procedure, arguments });
        Some(procedure)
    }

    fn callee(&mut self, name: Name) -> Option<ProcedureId> {
        let text = name.text;
        let (message, help) = match self.names.get(text) {
            Some(Symbol::Procedure(procedure)) => return Some(procedure),
            Some(Symbol::Broken) => return None,
            Some(other) => (
                format!("`{text}` is {}, not a procedure", other.noun()),
                "remove the parentheses; an index goes in square brackets",
            ),
            None if text == "distinct" => (
                "`distinct` is not a value".to_owned(),
                "make it a precondition of its own, or join it to the rest of one with `&&`",
            ),
            None if text == "len" => (
                "`len` is known only in a precondition".to_owned(),
                "use a const or a param for the length",
            ),
            None => return self.undeclared(name, &format!("procedure {text}(...) {{ ... }}")),
        };
        self.errors.fail(error(name.span, message, "called here", help))
    }
}
