//! `kplverify explain`.

use serde_json::{Value, json};

use crate::explain::{self, CODES, Explanation};
use crate::failure::{Failure, Status};
use crate::output;
use crate::report::{self, PlainFormat};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// The code in the brackets of a diagnostic, such as `race` [default: list them]
    code: Option<String>,

    /// How to print the result on standard output
    #[arg(long, default_value = "human")]
    format: PlainFormat,
}

pub fn execute(args: &Args) -> Result<Status, Failure> {
    let (text, chosen) = match &args.code {
        None => {
            let line = |it: &Explanation| format!("{:15}{}\n", it.code, it.title);
            (CODES.iter().map(line).collect(), CODES.iter().collect())
        }
        Some(written) => {
            // A heading may be pasted whole, as in `defect[race]`.
            let code = written.rsplit('[').next().unwrap_or(written).trim_end_matches(']');
            let found = explain::find(&code.to_lowercase()).ok_or_else(|| {
                let codes: Vec<&str> = CODES.iter().map(|it| it.code).collect();
                Failure::new(format!("no diagnostic has the code `{written}`"))
                    .help(format!("the codes are {}", codes.join(", ")))
            })?;
            (found.to_string(), vec![found])
        }
    };
    output::print(match args.format {
        PlainFormat::Human => text,
        PlainFormat::Json => {
            let codes: Value = chosen.into_iter().map(as_json).collect();
            report::json::results(json!({ "codes": codes }), &[])
        }
    })?;
    Ok(Status::Success)
}

fn as_json(explanation: &Explanation) -> Value {
    let Explanation { kind: _, code, title, text, extension, flags, faulty, repaired } =
        explanation;
    json!({
        "code": code,
        "title": title,
        "text": text,
        "extension": extension,
        "subcommand": explanation.subcommand(),
        "flags": flags,
        "faulty": faulty,
        "repaired": repaired,
    })
}
