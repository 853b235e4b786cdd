//! The inputs of a run: what the user gives, in flags and files, and what is chosen for them.

pub mod defaults;
pub mod rehearsal;
pub mod sizes;
pub mod usage;
mod witness;

use std::collections::BTreeMap;
use std::path::PathBuf;

use kpl::diagnostic::Diagnostic;
use kpl::inputs::{Cells, Inputs, Layout, Witness};
use kpl::interpreter::{Run, unmet_requirement};
use kpl::ir::{ArrayId, Initial, Kernel, Shape, Value};

use crate::data::{self, Destination};
use crate::execution::Loaded;
use crate::failure::Failure;
use crate::output;
use crate::report::printable;
use crate::settings::Check;
pub use defaults::Scale;
use sizes::{Bounds, Sizes, Unknown};
use witness::SavedWitness;

#[derive(Clone, Debug, Default, clap::Args)]
pub struct InputFlags {
    /// The contents of an array: a list such as 1,2,3 or 0..64, or @FILE (text, CSV, .npy, or raw
    /// binary in .bin). Unlisted elements are 0
    #[arg(long = "input", value_name = "NAME=LIST|NAME=@FILE", help_heading = "Inputs")]
    #[arg(value_parser = assignment)]
    inputs: Vec<(String, String)>,

    /// Take the launch, params and inputs from a witness that `verify --save-witness` wrote
    #[arg(long, value_name = "FILE", help_heading = "Inputs")]
    witness: Option<PathBuf>,
}

/// What the flags give, as far as it can be read without the kernel.
pub struct Given<'a> {
    arrays: &'a [(String, String)],
    witness: Option<SavedWitness>,
}

/// Inputs that meet the kernel's preconditions. An array that nobody gave a length has none.
pub struct Prepared {
    pub inputs: Inputs,
    pub witness: Option<Witness>,
    /// What was chosen for the user, as the flags that would say so.
    pub choices: Vec<String>,
    /// The interpreter's run on these inputs, if choosing them took one.
    pub rehearsal: Option<Run>,
}

pub fn assignment(text: &str) -> Result<(String, String), String> {
    let (name, value) = text.split_once('=').ok_or("expected a name, `=` and a value")?;
    Ok((name.trim().into(), value.into()))
}

/// The global array or texture that a flag names.
pub fn global_named(kernel: &Kernel, name: &str, flag: &str) -> Result<ArrayId, Failure> {
    let globals = kernel.arrays.iter().filter(|(_, array)| array.space.spans_groups());
    let (ids, names): (Vec<_>, Vec<_>) = globals.map(|(id, it)| (id, it.name.as_str())).unzip();
    names.iter().position(|it| *it == name).map(|at| ids[at]).ok_or_else(|| {
        let failure = Failure::new(format!("`{flag}` names `{name}`, which is not a global array"));
        match kernel.param_named(name) {
            Some(_) => failure.help(format!("it is a param: use `--param {name}=VALUE`")),
            None if names.is_empty() => failure.help("this kernel has none"),
            None => failure.help(format!("this kernel has {}", names.join(", "))),
        }
    })
}

impl InputFlags {
    pub fn read(&self) -> Result<Given<'_>, Failure> {
        let witness = self.witness.as_deref().map(SavedWitness::read).transpose()?;
        Ok(Given { arrays: &self.inputs, witness })
    }
}

impl Given<'_> {
    /// The check that the witness is about. It can change how the kernel is read.
    pub fn check(&self) -> Option<Check> {
        self.witness.as_ref()?.check
    }

    /// Reads what the user gave and chooses the rest, within `bounds`.
    pub fn prepare(
        &self,
        loaded: &Loaded,
        scale: Scale,
        bounds: Bounds,
    ) -> Result<Prepared, Failure> {
        let kernel = &loaded.kernel;
        let prepared = match &self.witness {
            Some(saved) => {
                let mut witness = saved.stored.resolve(kernel)?;
                let given = self.read_arrays(kernel, &witness.inputs)?;
                witness.inputs.memory.extend(given);
                let inputs = witness.inputs.clone();
                Prepared { inputs, witness: Some(witness), choices: Vec::new(), rehearsal: None }
            }
            None => {
                // The sides of a texture are not settled yet, so they must not limit the reading.
                let mut roomy = Sizes::new(kernel, bounds, BTreeMap::new());
                for (id, param) in kernel.params.iter() {
                    roomy.values.entry(Unknown::Param(id)).and_modify(|value| {
                        *value = Value::from_integer(param.ty, 1 << 14);
                    });
                }
                let mut provisional = roomy.inputs().ok_or_else(defaults::launch_too_large)?;
                provisional.lengths.clear();
                defaults::choose(loaded, self.read_arrays(kernel, &provisional)?, scale, bounds)?
            }
        };
        // A witness lists only the cells that matter, so the others need not be distinct.
        if prepared.witness.is_none()
            && let Some(span) = unmet_requirement(kernel, &prepared.inputs)
        {
            let diagnostic = Diagnostic::new("the inputs break a precondition");
            return Err(loaded.failure(diagnostic.label(span, "this is false")));
        }
        Ok(prepared)
    }

    fn read_arrays(
        &self,
        kernel: &Kernel,
        sized_by: &Inputs,
    ) -> Result<BTreeMap<ArrayId, Cells>, Failure> {
        let layout = Layout::new(kernel, sized_by);
        let mut given = BTreeMap::new();
        for (name, source) in self.arrays {
            let id = global_named(kernel, name, "--input")?;
            let array = &kernel.arrays[id];
            if array.initial != Initial::Input {
                return Err(Failure::new(format!("the kernel itself gives `{name}` its contents")));
            }
            let is_flat = matches!(&array.shape, Shape::List { element, .. } if matches!(**element, Shape::Cell(_)));
            let destination =
                Destination { name, types: &|cell| layout.cell_type(id, cell), is_flat };
            let (cells, remarks) = data::read(source, &destination)?;
            for remark in remarks.into_iter().take(10) {
                output::eprint(&format!("note: {}\n", printable(&remark)));
            }
            if given.insert(id, cells.into()).is_some() {
                return Err(Failure::new(format!("`--input` gives `{name}` twice")));
            }
        }
        Ok(given)
    }
}
