//! The one namespace: what is built in, what is declared, and where it is in scope.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Lowering;
use super::functions::Function;
use crate::ir::{ArrayId, Kernel, LocalId, ParamId, ProcedureId, Value};
use crate::source::Span;
use crate::syntax::ast::Name;
use crate::syntax::errors::error;

/// The array that `rd` and `wr` address.
pub(super) const SH: &str = "sh";

/// A built-in name that has three dimensions.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Coordinate {
    Lid,
    Gid,
    Tid,
    Threads,
    Groups,
}

impl Coordinate {
    const ALL: [(&str, Self); 5] = [
        ("lid", Self::Lid),
        ("gid", Self::Gid),
        ("tid", Self::Tid),
        ("threads", Self::Threads),
        ("groups", Self::Groups),
    ];

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|&(text, _)| text == name).map(|(_, coordinate)| coordinate)
    }
}

#[derive(Clone, Copy)]
pub(super) enum Symbol {
    Constant(Value),
    Param(ParamId),
    Array(ArrayId),
    Procedure(ProcedureId),
    Local(LocalId),
    Coordinate(Coordinate),
    SubgroupSize,
    /// A const whose value is not known yet.
    LaterConstant,
    /// Its declaration has an error, so nothing is said about its uses.
    Broken,
}

impl Symbol {
    pub fn noun(self) -> &'static str {
        match self {
            Self::Constant(_) | Self::LaterConstant => "a const",
            Self::Param(_) => "a param",
            Self::Array(_) => "an array",
            Self::Procedure(_) => "a procedure",
            Self::Local(_) | Self::Broken => "a local",
            Self::Coordinate(_) | Self::SubgroupSize => "a built-in value",
        }
    }
}

#[derive(Default)]
pub(super) struct Names {
    in_scope: FxHashMap<String, (Symbol, Span)>,
    /// Everything in scope, in the order of declaration.
    order: Vec<String>,
    /// The latest declaration of each name whose scope has ended.
    ended: FxHashMap<String, Span>,
    reported: FxHashSet<String>,
}

impl Names {
    /// What an expression about a finished kernel can name. The kernel's names hide built-in ones.
    pub fn of(kernel: &Kernel) -> Self {
        let arrays = kernel.arrays.iter().map(|(id, array)| (&*array.name, Symbol::Array(id)));
        let constants =
            kernel.constants.iter().map(|(name, value)| (&**name, Symbol::Constant(*value)));
        let params = kernel.params.iter().map(|(id, param)| (&*param.name, Symbol::Param(id)));
        let symbols = [("subgroup_size", Symbol::SubgroupSize)].into_iter();
        let symbols = symbols.chain(arrays).chain(constants).chain(params);
        let in_scope = symbols.map(|(name, symbol)| (name.to_owned(), (symbol, kernel.span)));
        Self { in_scope: in_scope.collect(), ..Self::default() }
    }

    pub fn get(&self, name: &str) -> Option<Symbol> {
        let declared = self.in_scope.get(name).map(|&(symbol, _)| symbol);
        declared.or_else(|| Coordinate::named(name).map(Symbol::Coordinate))
    }

    /// Gives its meaning to a name that was declared without one.
    pub fn define(&mut self, name: Name, symbol: Symbol) {
        if let Some(entry) = self.in_scope.get_mut(name.text).filter(|entry| entry.1 == name.span) {
            entry.0 = symbol;
        }
    }

    fn most_like(&self, name: &str) -> Option<&str> {
        let built_in = Coordinate::ALL.iter().map(|&(name, _)| name).chain(Function::names());
        let candidates = self.in_scope.keys().map(String::as_str).chain(built_in);
        // The cost of a comparison is the product of the lengths.
        let close =
            candidates.filter(|other| name.len().max(other.len()) <= 64).filter_map(|other| {
                let is_field = other.rsplit('.').next() == Some(name);
                let is_same = is_field || other.eq_ignore_ascii_case(name);
                let distance = if is_same { 0 } else { strsim::osa_distance(name, other) };
                (distance <= name.len() / 3).then_some((distance, other))
            });
        close.min().map(|(_, other)| other)
    }
}

impl Lowering<'_> {
    pub(super) fn declare(&mut self, name: Name, symbol: Symbol) {
        let Name { text, span } = name;
        let is_built_in = Coordinate::named(text).is_some() || Function::named(text).is_some();
        let hides_any = text == "any" && matches!(symbol, Symbol::LaterConstant);
        if is_built_in || text == SH || hides_any {
            let message = format!("the name `{text}` is reserved");
            self.errors.push(error(span, message, "declared here", "choose another name"));
        } else if let Some(&(_, other)) = self.names.in_scope.get(text) {
            let message = format!("`{text}` is declared twice");
            let help = "rename one of them: no name may be declared again where it is in scope";
            let clash = error(span, message, "declared here", help);
            self.errors.push(clash.label(other, "while this one is in scope"));
        } else {
            self.names.in_scope.insert(text.to_owned(), (symbol, span));
            self.names.order.push(text.to_owned());
        }
    }

    /// What `lower` declares goes out of scope when it returns.
    pub(super) fn scoped(&mut self, lower: impl FnOnce(&mut Self)) {
        let outer = self.names.order.len();
        lower(self);
        for name in self.names.order.split_off(outer) {
            if let Some((_, span)) = self.names.in_scope.remove(&name) {
                self.names.ended.insert(name, span);
            }
        }
    }

    /// Reports the first use of an undeclared name. `declaration` shows how to declare it.
    pub(super) fn undeclared<T>(&mut self, name: Name, declaration: &str) -> Option<T> {
        let Name { text, span } = name;
        if self.errors.is_full() || !self.names.reported.insert(text.to_owned()) {
            return None;
        }
        let ended = self.names.ended.get(text).copied();
        let help = if Function::named(text).is_some() {
            format!("`{text}` is built in, and has to be called: `{text}(...)`")
        } else if text == SH && !self.is_foreign {
            "read `sh` with `rd(address)`, and write it with `wr(address, value)`".to_owned()
        } else if ended.is_some() {
            "declare it in a block that holds both places, or pass it as an argument".to_owned()
        } else if let Some(other) = self.names.most_like(text) {
            format!("did you mean `{other}`?")
        } else if self.is_foreign {
            self.known_names()
        } else {
            format!("declare it, as in `{declaration}`")
        };
        let report = error(span, format!("`{text}` is not declared here"), "unknown name", help);
        self.errors.fail(match ended {
            Some(other) => report.label(other, "this one is in scope only to the end of its block"),
            None => report,
        })
    }

    fn known_names(&self) -> String {
        const SHOWN: usize = 12;
        let params = self.kernel.params.values().map(|param| &param.name);
        let names = params.chain(self.kernel.arrays.values().map(|array| &array.name));
        let mut names: Vec<String> =
            names.take(SHOWN + 1).map(|name| format!("`{name}`")).collect();
        if let Some(first_hidden) = names.get_mut(SHOWN) {
            *first_hidden = "and more".to_owned();
        }
        match names.is_empty() {
            true => "the kernel has no params or arrays; use `groups` and `threads`".to_owned(),
            false => format!("the kernel has {}", names.join(", ")),
        }
    }
}
