//! What a kernel declares.

use super::Printer;
use crate::ir::{Array, Binding, Extent, Field, Initial, Length, RequirementKind, Shape, Space};

impl Printer<'_> {
    pub(super) fn declarations(&mut self) {
        let kernel = self.kernel;
        self.line(&format!("kernel {};", kernel.name));
        self.line(&format!("groups: {};", extents(kernel.launch.groups)));
        self.line(&format!("threads: {};", extents(kernel.launch.threads)));
        if kernel.uses_subgroups() {
            let sizes = kernel.launch.subgroups;
            self.line(&format!("subgroup_size: {} to {};", sizes.smallest, sizes.largest));
        }
        for param in kernel.params.values() {
            let value = param.value.map(|value| format!(" := {value}")).unwrap_or_default();
            self.line(&format!("param {}: {}{value};", param.name, param.ty));
        }
        for array in kernel.arrays.values() {
            self.line(&self.array(array));
        }
        for (id, local) in kernel.locals.iter() {
            self.line(&format!("local {}: {};", self.notation.local(id), local.ty));
        }
        for definition in self.notation.definitions() {
            self.line(&definition);
        }
        for requirement in &kernel.requirements {
            self.line(&match requirement.kind {
                RequirementKind::Holds(it) => format!("requires {};", self.notation.expr(it)),
                RequirementKind::Distinct(it) => {
                    format!("requires distinct({});", kernel.arrays[it].name)
                }
            });
        }
    }

    fn array(&self, array: &Array) -> String {
        let space = match array.space {
            Space::Global => "global",
            Space::Texture => "texture",
            Space::Shared => "shared",
            Space::Private => "private",
        };
        let initial = match &array.initial {
            Initial::Input => "input".into(),
            Initial::Zero => "zero".into(),
            Initial::Undefined => "undefined".into(),
            Initial::Cells(values) => {
                let values: Vec<_> = values.iter().map(ToString::to_string).collect();
                format!("[{}]", values.join(", "))
            }
        };
        let binding = match array.binding {
            None => String::new(),
            Some(Binding::Immediate) => " @immediate".into(),
            Some(
                Binding::Storage { group, binding, .. }
                | Binding::Uniform { group, binding }
                | Binding::Texture { group, binding },
            ) => format!(" @binding({group}, {binding})"),
        };
        format!(
            "{space} {}: {} := {initial}{binding};",
            array.name,
            self.shape(array, &array.shape)
        )
    }

    /// Lengths are listed outermost first, in the order of the indices.
    fn shape(&self, array: &Array, mut shape: &Shape) -> String {
        let mut lengths = String::new();
        loop {
            match shape {
                Shape::Cell(ty) => return format!("{ty}{lengths}"),
                Shape::Struct(fields) => {
                    let show =
                        |it: &Field| format!("{}: {}", it.name, self.shape(array, &it.shape));
                    let fields: Vec<_> = fields.iter().map(show).collect();
                    return format!("{{ {} }}{lengths}", fields.join(", "));
                }
                Shape::List { element, length, .. } => {
                    let length = match *length {
                        Length::Fixed(count) => count.to_string(),
                        Length::Launch => {
                            array.launch_length.map(|it| it.to_string()).unwrap_or_default()
                        }
                        Length::Param(param) => self.kernel.params[param].name.clone(),
                        Length::Unbounded => "unbounded".into(),
                    };
                    lengths += &format!("[{length}]");
                    shape = element;
                }
            }
        }
    }
}

fn extents(extents: [Extent; 3]) -> String {
    let shown = extents.map(|extent| match extent {
        Extent::Fixed(size) => size.to_string(),
        Extent::Any => "any".into(),
        Extent::Unstated => "unstated".into(),
    });
    shown.join(", ")
}
