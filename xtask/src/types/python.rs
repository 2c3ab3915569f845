//! Python's syntax for types, in lines of at most 100 characters.

const WIDTH: usize = 100;
const INDENT: &str = "    ";

/// Those of Python's keywords that a key in lower case could be.
const KEYWORDS: &str = "and as assert async await break class continue def del elif else except \
    finally for from global if import in is lambda nonlocal not or pass raise return try while with \
    yield";

pub(super) enum Type {
    /// A name or a literal value.
    Name(String),
    Generic(&'static str, Vec<Type>),
    Union(Vec<Type>),
}

/// One key of a TypedDict.
pub(super) struct Key {
    pub(super) name: String,
    pub(super) annotation: Type,
    pub(super) documentation: String,
}

impl Type {
    pub(super) fn name(name: &str) -> Self {
        Self::Name(name.to_owned())
    }

    pub(super) fn union(members: Vec<Self>) -> Self {
        let flat = members.into_iter().flat_map(|member| match member {
            Self::Union(inner) => inner,
            other => vec![other],
        });
        match <[Self; 1]>::try_from(flat.collect::<Vec<_>>()) {
            Ok([only]) => only,
            Err(members) => Self::Union(members),
        }
    }

    fn in_one_line(&self) -> String {
        let each = |all: &[Self]| all.iter().map(Self::in_one_line).collect::<Vec<_>>();
        match self {
            Self::Name(name) => name.clone(),
            Self::Generic(name, arguments) => format!("{name}[{}]", each(arguments).join(", ")),
            Self::Union(members) => each(members).join(" | "),
        }
    }

    /// The type between two pieces of text, over several lines if one is too short. A union must
    /// already be inside brackets.
    fn lines(&self, indent: &str, before: &str, after: &str) -> String {
        let line = format!("{indent}{before}{}{after}\n", self.in_one_line());
        match self {
            Self::Generic(name, arguments) if !fits(&line) => {
                let (deeper, comma) =
                    (indent.to_owned() + INDENT, if arguments.len() > 1 { "," } else { "" });
                let inner: String =
                    arguments.iter().map(|own| own.lines(&deeper, "", comma)).collect();
                format!("{indent}{before}{name}[\n{inner}{indent}]{after}\n")
            }
            Self::Union(members) if !fits(&line) => {
                let member = |(index, own): (usize, &Self)| {
                    own.lines(indent, if index == 0 { before } else { "| " }, "")
                };
                members.iter().enumerate().map(member).collect()
            }
            _ => line,
        }
    }
}

fn fits(line: &str) -> bool {
    line.trim_end().chars().count() <= WIDTH
}

/// The words of `text`, in lines that each start with `prefix`.
fn wrapped(prefix: &str, text: &str) -> String {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split_whitespace() {
        match lines.last_mut() {
            Some(line) if fits(&format!("{line} {word}")) => line.extend([" ", word]),
            _ => lines.push(format!("{prefix}{word}")),
        }
    }
    lines.join("\n") + "\n"
}

fn docstring(indent: &str, text: &str) -> String {
    if text.is_empty() {
        return String::new();
    }
    wrapped(indent, &format!(r#""""{}""""#, text.replace('\\', r"\\")))
}

pub(super) fn alias(name: &str, documentation: &str, target: &Type) -> String {
    let start = format!("{name}: TypeAlias = ");
    let statement = match target {
        Type::Union(_) if !fits(&(start.clone() + &target.in_one_line())) => {
            format!("{start}(\n{})\n", target.lines(INDENT, "", ""))
        }
        _ => target.lines("", &start, ""),
    };
    statement + &docstring("", documentation)
}

/// A TypedDict. Keys that are keywords go into a base in the functional syntax, so that the others
/// can still have docstrings.
pub(super) fn class(name: &str, documentation: &str, keys: &[Key]) -> String {
    let (reserved, plain): (Vec<&Key>, Vec<&Key>) =
        keys.iter().partition(|key| KEYWORDS.split(' ').any(|word| word == key.name));
    let header = if reserved.is_empty() {
        format!("class {name}(TypedDict):\n")
    } else {
        let base = format!("_{name}Keywords");
        format!("{}\n\nclass {name}({base}):\n", functional(&base, &reserved))
    };
    let attribute = |key: &&Key| {
        key.annotation.lines(INDENT, &format!("{}: ", key.name), "")
            + &docstring(INDENT, &key.documentation)
    };
    let body = [docstring(INDENT, documentation), plain.iter().map(attribute).collect()];
    header + body.join("\n").trim_start_matches('\n')
}

fn functional(name: &str, keys: &[&Key]) -> String {
    let indent = INDENT.repeat(2);
    let entry = |key: &&Key| {
        wrapped(&format!("{indent}# "), &key.documentation)
            + &key.annotation.lines(&indent, &format!("\"{}\": ", key.name), ",")
    };
    let entries: String = keys.iter().map(entry).collect();
    format!("{name} = TypedDict(\n    \"{name}\",\n    {{\n{entries}    }},\n)\n")
}
