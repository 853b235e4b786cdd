//! What is fixed when the pipeline is made or launched: its constants, the size of a workgroup,
//! and a thread's place.

use kpl::diagnostic::Diagnostic;
use kpl::finding::FindingKind;
use kpl::ir::{Axis, Builtin, ExprKind, Extent, ParamOrigin, Scalar, Subgroups, Value};
use kpl::source::Span;

use super::{Builder, Dialect, Lowered, Refusal, Term, Val};
use crate::guarantees::{ANY, Fact};
use crate::text::words;

/// An `override`, or a specialisation constant.
pub struct Setting {
    pub name: String,
    pub id: Option<u16>,
    pub ty: Scalar,
    pub span: Span,
    /// The dimension of the workgroup whose size it is.
    pub axis: Option<Axis>,
}

#[derive(Clone, Copy)]
pub enum ThreadValue {
    GlobalId,
    LocalId,
    LocalIndex,
    GroupId,
    Threads,
    Groups,
    Subgroups,
    SubgroupId,
    SubgroupSize,
    Lane,
}

impl<'k> Builder<'k> {
    /// Whether a flag or a directive has this name in it.
    pub fn is_mentioned(&self, wanted: &str) -> bool {
        self.statements().flat_map(words).any(|word| word == wanted)
    }

    /// Whether a flag or a directive names an element of this array.
    pub fn is_element_mentioned(&self, array: &str) -> bool {
        let start = format!("{array}[");
        self.statements().any(|text| text.replace(' ', "").contains(&start))
    }

    /// What the user wrote that can hold names.
    fn statements(&self) -> impl Iterator<Item = &str> {
        self.facts.iter().filter_map(|fact| match fact {
            Fact::Param { name: text, .. }
            | Fact::Length { name: text, .. }
            | Fact::Requires(text) => Some(text.as_str()),
            Fact::Groups(_) | Fact::Threads(_) | Fact::SubgroupSize(_) => None,
        })
    }

    pub fn is_said_to_be_distinct(&self, array: &str) -> bool {
        let claim = format!("distinct({array})");
        self.facts.iter().any(
            |fact| matches!(fact, Fact::Requires(text) if text.replace(' ', "").contains(&claim)),
        )
    }

    /// The value that the user wrote for a setting, by its name or its number.
    pub fn given(&self, name: &str, id: Option<u16>) -> Option<&'k str> {
        self.facts.iter().rev().find_map(|&fact| match fact {
            Fact::Param { name: given, value }
                if given == name || (id.is_some() && given.parse().ok() == id) =>
            {
                Some(value.as_str())
            }
            _ => None,
        })
    }

    fn stated_threads(&self, axis: Axis) -> Extent {
        let stated = self.facts.iter().find_map(|fact| match fact {
            Fact::Threads(threads) => Some(threads[axis.index()]),
            _ => None,
        });
        stated.unwrap_or(Extent::Unstated)
    }

    /// Whether the user said nothing that decides a setting.
    pub fn keeps_default(&self, setting: &Setting) -> bool {
        self.given(&setting.name, setting.id).is_none()
            && setting.axis.is_none_or(|axis| self.stated_threads(axis) == Extent::Unstated)
    }

    /// Declares a setting. It has the value given, or else `default`, or else any.
    pub fn setting(&mut self, setting: Setting, default: Option<Term<'k>>) -> Lowered<Term<'k>> {
        let Setting { name, id, ty, span, axis } = setting;
        let value = match (self.given(&name, id), axis.map(|axis| self.stated_threads(axis))) {
            (Some(ANY), _) => None,
            (Some(text), _) => Some(kpl::syntax::parse_value(text, ty).map_err(|error| {
                let error = Diagnostic::new(format!("cannot set `{name}`: {error}"));
                Refusal::Fatal(FindingKind::Invalid, error.label(span, "declared here"))
            })?),
            (None, Some(Extent::Fixed(size))) => Some(Value::from_integer(ty, size.into())),
            (None, _) => default.and_then(Term::constant),
        };
        if let Some(default) = default {
            let Some(value) = value else {
                self.defaults.push(name);
                return Ok(default);
            };
            self.defaults.push(format!("{name} = {value}"));
        }
        let place = std::mem::replace(&mut self.span, span);
        let (_, param) = self.param(&name, ty, ParamOrigin::Override { id }, value);
        self.span = place;
        Ok(match (value, axis) {
            (Some(value), _) => self.constant(value),
            (None, Some(axis)) => {
                let threads = self.builtin(Builtin::Threads(axis)).to(ty);
                let text = format!("{name} == threads.{axis}");
                self.conditions.push((text, param.equals(threads).id));
                threads
            }
            (None, None) => param,
        })
    }

    /// A size that must be known, such as the length of an array.
    pub fn size(&self, size: Term<'k>, span: Span) -> Lowered<u32> {
        let Some(value) = size.constant() else {
            let kernel = self.kernel.borrow();
            let open = kernel.params.values().filter(|param| {
                param.value.is_none() && matches!(param.origin, ParamOrigin::Override { .. })
            });
            let flags: Vec<_> = open.map(|param| format!("--param {}=VALUE", param.name)).collect();
            let reason = Diagnostic::new("a size depends on a constant that the host sets")
                .label(span, "this must be known")
                .help(format!("give the host's value: {}", flags.join(" ")));
            return Err(Refusal::Fatal(FindingKind::Unsupported, reason));
        };
        size.count().filter(|&size| size > 0).ok_or_else(|| {
            let error = Diagnostic::new(format!("a size must be at least 1, not {value}"));
            Refusal::Fatal(FindingKind::Invalid, error.label(span, "here"))
        })
    }

    pub fn set_threads(&mut self, sizes: [Term<'k>; 3]) -> Lowered<()> {
        for (axis, size) in Axis::ALL.into_iter().zip(sizes) {
            let extent = if size.constant().is_some() {
                let size = self.size(size, self.span)?;
                self.threads[axis.index()] = self.u32(size);
                Extent::Fixed(size)
            } else {
                let threads = self.builtin(Builtin::Threads(axis));
                self.threads[axis.index()] = threads;
                let own = threads.kind();
                let is_own = match size.kind() {
                    ExprKind::Convert(inner) => self.kernel.borrow().exprs[inner].kind == own,
                    kind => kind == own,
                };
                if !is_own {
                    let text = format!("threads.{axis} is the size that the shader declares");
                    self.conditions.push((text, size.to(Scalar::U32).equals(threads).id));
                }
                match self.stated_threads(axis) {
                    Extent::Unstated if axis == Axis::X || !is_own => Extent::Any,
                    stated => stated,
                }
            };
            self.kernel.borrow_mut().launch.threads[axis.index()] = extent;
        }
        if self.dialect == Dialect::SpirV {
            // Vulkan allows smaller subgroups than WGSL does.
            self.kernel.borrow_mut().launch.subgroups = Subgroups { smallest: 1, ..Subgroups::ANY };
        }
        Ok(())
    }

    /// Lets a precondition use a constant of the shader.
    pub fn export(&mut self, name: &str, value: &Val<'k>) {
        if let Some(value) = value.scalar().ok().and_then(Term::constant) {
            self.kernel.borrow_mut().constants.push((name.into(), value));
        }
    }

    fn builtin(&self, builtin: Builtin) -> Term<'k> {
        Term::new(self.kernel, |kernel| kernel.builtin(builtin))
    }

    pub fn thread_value(&mut self, value: ThreadValue) -> Val<'k> {
        let threads = self.threads;
        let local = Axis::ALL.map(|axis| match threads[axis.index()].count() {
            Some(1) => self.u32(0),
            _ => self.builtin(Builtin::LocalId(axis)),
        });
        let group = Axis::ALL.map(|axis| self.builtin(Builtin::GroupId(axis)));
        let index = (local[2] * threads[1] + local[1]) * threads[0] + local[0];
        let size = self.builtin(Builtin::SubgroupSize);
        if matches!(value, ThreadValue::Subgroups | ThreadValue::SubgroupId | ThreadValue::Lane) {
            self.assume_subgroup_layout();
        }
        match value {
            ThreadValue::GlobalId => Val::vector((0..3).map(|n| group[n] * threads[n] + local[n])),
            ThreadValue::LocalId => Val::vector(local),
            ThreadValue::LocalIndex => index.into(),
            ThreadValue::GroupId => Val::vector(group),
            ThreadValue::Threads => Val::vector(threads),
            ThreadValue::Groups => {
                Val::vector(Axis::ALL.map(|axis| self.builtin(Builtin::Groups(axis))))
            }
            ThreadValue::Subgroups => {
                ((threads[0] * threads[1] * threads[2] + size - 1) / size).into()
            }
            ThreadValue::SubgroupId => {
                let subgroup = index / size;
                self.convergence.subgroup_ids.insert(subgroup.id);
                subgroup.into()
            }
            ThreadValue::SubgroupSize => size.into(),
            ThreadValue::Lane => (index % size).into(),
        }
    }

    /// How many threads the subgroup has. A workgroup's last may have fewer than the size.
    pub(super) fn lanes_present(&mut self) -> Term<'k> {
        let ([x, y, z], size) = (self.threads, self.builtin(Builtin::SubgroupSize));
        let subgroup = self.thread_value(ThreadValue::SubgroupId).leaves()[0];
        (x * y * z - subgroup * size).min(size)
    }

    pub fn assume_subgroup_layout(&mut self) {
        self.assume(
            "subgroup-layout",
            "each subgroup is a run of consecutive local invocation indices, and only a \
             workgroup's last one is partial",
        );
    }
}
