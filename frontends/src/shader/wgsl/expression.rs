//! naga's expressions.

use kpl::ir::{BinaryOp, Scalar, Value};
use naga::{
    BinaryOperator, Expression, Handle, Literal, RelationalFunction, TypeInner, UnaryOperator,
};

use super::declarations::scalar;
use super::{Frame, Lowering};
use crate::shader::build::{
    Class, Declaration, Lowered, Term, Val, linear, malformed, math, unsupported,
};

impl<'k> Lowering<'k> {
    /// Evaluates an expression where naga emits it, and keeps the value for its users.
    pub fn emit(&mut self, frame: &mut Frame<'k>, handle: Handle<Expression>) -> Lowered<()> {
        self.builder.reserve(0)?;
        self.builder.span = self.locate(frame.expressions.get_span(handle));
        let mut value = self.evaluate(frame, handle)?;
        // The others only rearrange values that are settled.
        if !matches!(
            frame.expressions[handle],
            Expression::Compose { .. } | Expression::Access { .. } | Expression::AccessIndex { .. }
        ) {
            value = self.builder.settle(&value);
        }
        if let Some(name) = frame.function.and_then(|f| f.named_expressions.get(&handle)) {
            self.builder.name(&value, name);
        }
        frame.values.insert(handle, value);
        Ok(())
    }

    pub fn value(&mut self, frame: &mut Frame<'k>, handle: Handle<Expression>) -> Lowered<Val<'k>> {
        if let Some(value) = frame.values.get(&handle) {
            return Ok(value.clone());
        }
        if let Expression::Load { .. } | Expression::ImageLoad { .. } = frame.expressions[handle] {
            return Err(self.builder.undefined_operand());
        }
        // What naga does not emit is constant, and can be evaluated anywhere.
        self.builder.reserve(0)?;
        kpl::recurse(|| self.evaluate(frame, handle))
    }

    pub fn term(&mut self, frame: &mut Frame<'k>, handle: Handle<Expression>) -> Lowered<Term<'k>> {
        self.value(frame, handle)?.scalar()
    }

    pub fn values(
        &mut self,
        frame: &mut Frame<'k>,
        handles: impl IntoIterator<Item = Handle<Expression>>,
    ) -> Lowered<Vec<Val<'k>>> {
        handles.into_iter().map(|handle| self.value(frame, handle)).collect()
    }

    fn evaluate(&mut self, frame: &mut Frame<'k>, handle: Handle<Expression>) -> Lowered<Val<'k>> {
        let known =
            |value: Option<&Val<'k>>| value.cloned().ok_or_else(|| malformed("no such name"));
        Ok(match frame.expressions[handle] {
            Expression::Literal(value) => self.builder.constant(literal(value)).into(),
            Expression::Constant(constant) => self.constant(constant)?,
            Expression::Override(constant) => self.pipeline_constant(constant)?,
            Expression::ZeroValue(ty) => {
                let ty = self.ty(ty)?;
                self.builder.zero(&ty)?
            }
            Expression::FunctionArgument(position) => {
                known(frame.arguments.get(position as usize))?
            }
            Expression::GlobalVariable(variable) => self.global(variable)?,
            Expression::LocalVariable(variable) => known(frame.variables.get(variable.index()))?,
            Expression::Compose { ty, ref components } => {
                let parts = self.values(frame, components.iter().copied())?;
                match self.module.types[ty].inner {
                    TypeInner::Vector { .. } => Val::vector(parts.iter().flat_map(Val::leaves)),
                    _ => {
                        let ty = self.ty(ty)?;
                        self.builder.reserve(ty.cells)?;
                        parts.into_iter().collect()
                    }
                }
            }
            Expression::Access { base, index } => {
                let index = self.term(frame, index)?;
                self.access(frame, base, index)?
            }
            Expression::AccessIndex { base, index } => {
                self.access(frame, base, self.builder.u32(index))?
            }
            Expression::Splat { size, value } => {
                Val::vector(vec![self.term(frame, value)?; size as usize])
            }
            Expression::Swizzle { size, vector, pattern } => {
                let vector = self.value(frame, vector)?;
                let components = pattern[..size as usize].iter();
                components.map(|&each| vector.part(each as u32).cloned()).collect::<Lowered<_>>()?
            }
            Expression::Load { pointer } => {
                let pointer = self.value(frame, pointer)?;
                self.builder.load(pointer.pointer()?)?
            }
            Expression::ArrayLength(pointer) => {
                let pointer = self.value(frame, pointer)?;
                self.builder.length(pointer.pointer()?)?.into()
            }
            Expression::Unary { op, expr } => {
                self.value(frame, expr)?.map(&mut |operand| match op {
                    UnaryOperator::Negate => -operand,
                    UnaryOperator::LogicalNot | UnaryOperator::BitwiseNot => !operand,
                })
            }
            Expression::Binary { op, left, right } => {
                let (left, right) = (self.value(frame, left)?, self.value(frame, right)?);
                match binary_op(op) {
                    BinaryOp::Multiply => linear::multiply(&left, &right)?,
                    op => left.binary(op, &right)?,
                }
            }
            Expression::Select { condition, accept, reject } => {
                let all = self.values(frame, [condition, accept, reject])?;
                Val::zip([&all[0], &all[1], &all[2]], &|[test, yes, no]| test.select(yes, no))?
            }
            Expression::Relational { fun, argument } => {
                let argument = self.value(frame, argument)?;
                match fun {
                    RelationalFunction::All => argument.reduce(BinaryOp::And)?.into(),
                    RelationalFunction::Any => argument.reduce(BinaryOp::Or)?.into(),
                    RelationalFunction::IsNan => argument.map(&mut math::is_nan),
                    RelationalFunction::IsInf => argument.map(&mut math::is_infinite),
                }
            }
            Expression::Math { fun, arg, arg1, arg2, arg3 } => {
                let arguments = [Some(arg), arg1, arg2, arg3].into_iter().flatten();
                math::call(fun, &self.values(frame, arguments)?)?
            }
            Expression::As { expr, target } => {
                let ty = scalar(target)?;
                self.value(frame, expr)?.map(&mut |x| math::convert(x, ty))
            }
            Expression::Bitcast { expr, ty } => {
                self.value(frame, expr)?.reinterpret(self.ty(ty)?.scalar())?
            }
            Expression::ImageSample { image, gather, .. } => self.sample(frame, image, gather)?,
            Expression::ImageLoad { image, coordinate, array_index, sample: _, level } => {
                self.load_texel(frame, image, (coordinate, array_index), level)?
            }
            Expression::ImageQuery { image, query } => self.query(frame, image, query)?,
            Expression::CallResult(_)
            | Expression::AtomicResult { .. }
            | Expression::WorkGroupUniformLoadResult { .. }
            | Expression::RayQueryProceedResult
            | Expression::SubgroupBallotResult
            | Expression::SubgroupOperationResult { .. } => {
                return Err(self.builder.undefined_operand());
            }
            Expression::Derivative { .. } => return Err(unsupported("a derivative")),
            Expression::RayQueryGetIntersection { .. } => {
                let ty = self.module.special_types.ray_intersection;
                let ty = self.ty(ty.ok_or_else(|| malformed("an intersection has no type"))?)?;
                self.builder.fill(&ty, &mut |builder, scalar| builder.arbitrary(scalar))?
            }
            Expression::RayQueryVertexPositions { .. } | Expression::HitObjectQuery { .. } => {
                return Err(unsupported("ray tracing"));
            }
            Expression::CooperativeLoad { .. } | Expression::CooperativeMultiplyAdd { .. } => {
                return Err(unsupported("a cooperative matrix"));
            }
        })
    }

    fn access(
        &mut self,
        frame: &mut Frame<'k>,
        base: Handle<Expression>,
        index: Term<'k>,
    ) -> Lowered<Val<'k>> {
        let whole = self.value(frame, base)?;
        match &whole {
            Val::Pointer(pointer) => return Ok(Val::Pointer(pointer.part(index)?)),
            // An array of textures or samplers stands for each of its members.
            Val::Texture(_) | Val::Nothing => return Ok(whole),
            Val::Scalar(_) | Val::Parts(_) | Val::Texel(..) => {}
        }
        if let Some(part) = index.count().and_then(|position| whole.part(position).ok()) {
            return Ok(part.clone());
        }
        let Some(function) = frame.function else {
            return Err(unsupported("an index in a declaration that depends on an open override"));
        };
        let variables = &function.local_variables;
        let context =
            naga::proc::ResolveContext::with_locals(self.module, variables, &function.arguments);
        let resolved = frame.types.grow(base, frame.expressions, &context);
        resolved.map_err(|error| malformed(error.to_string()))?;
        let is_array = |&ty: &_| matches!(self.module.types[ty].inner, TypeInner::Array { .. });
        let name = function.named_expressions.get(&base).map(String::as_str);
        let Some(ty) = frame.types[base].handle().filter(is_array) else {
            let variable = (name.unwrap_or("value"), self.builder.span);
            self.builder.check_subscript(variable, index, whole.parts()?.len() as u32);
            return self.builder.pick(&whole, index);
        };
        let mut declaration = Declaration {
            name: name.unwrap_or("array").into(),
            span: self.builder.span,
            ty: self.ty(ty)?,
            class: Class::Table,
            is_anonymous: false,
            initial: Some(whole),
        };
        let table = match frame.expressions[base] {
            Expression::Constant(constant) => {
                if !self.tables.contains_key(&constant) {
                    declaration.name =
                        self.module.constants[constant].name.clone().unwrap_or_default();
                    self.tables.insert(constant, self.builder.declare_global(declaration)?);
                }
                self.tables[&constant].clone()
            }
            _ => self.builder.declare(declaration)?,
        };
        self.builder.load(&table.part(index)?)
    }
}

fn literal(literal: Literal) -> Value {
    match literal {
        Literal::Bool(truth) => Value::bool(truth),
        Literal::U16(number) => Value::from_integer(Scalar::U16, number.into()),
        Literal::I16(number) => Value::from_integer(Scalar::I16, number.into()),
        Literal::U32(number) => Value::u32(number),
        Literal::I32(number) => Value::from_integer(Scalar::I32, number.into()),
        Literal::U64(number) => Value::from_integer(Scalar::U64, number.into()),
        Literal::I64(number) | Literal::AbstractInt(number) => {
            Value::from_integer(Scalar::I64, number.into())
        }
        Literal::F16(number) => Value::from_bits(Scalar::F16, number.to_bits().into()),
        Literal::F32(number) => Value::from_bits(Scalar::F32, number.to_bits().into()),
        Literal::F64(number) | Literal::AbstractFloat(number) => {
            Value::from_bits(Scalar::F64, number.to_bits())
        }
    }
}

fn binary_op(op: BinaryOperator) -> BinaryOp {
    match op {
        BinaryOperator::Add => BinaryOp::Add,
        BinaryOperator::Subtract => BinaryOp::Subtract,
        BinaryOperator::Multiply => BinaryOp::Multiply,
        BinaryOperator::Divide => BinaryOp::Divide,
        BinaryOperator::Modulo => BinaryOp::Remainder,
        BinaryOperator::Equal => BinaryOp::Equal,
        BinaryOperator::NotEqual => BinaryOp::NotEqual,
        BinaryOperator::Less => BinaryOp::Less,
        BinaryOperator::LessEqual => BinaryOp::LessOrEqual,
        BinaryOperator::Greater => BinaryOp::Greater,
        BinaryOperator::GreaterEqual => BinaryOp::GreaterOrEqual,
        // naga has already turned a short circuit into a branch.
        BinaryOperator::And | BinaryOperator::LogicalAnd => BinaryOp::And,
        BinaryOperator::InclusiveOr | BinaryOperator::LogicalOr => BinaryOp::Or,
        BinaryOperator::ExclusiveOr => BinaryOp::Xor,
        BinaryOperator::ShiftLeft => BinaryOp::ShiftLeft,
        BinaryOperator::ShiftRight => BinaryOp::ShiftRight,
    }
}
