//! Terms and formulas in SMT-LIB. Every name is made up here, so a user's can collide with nothing.

use crate::logic::{Atom, Formula, Function, Shape, Term};
use rustc_hash::FxHashMap;
use whilst_domain::Int;

/// SMT-LIB's `div` and `mod` keep the remainder positive, so a negative dividend is turned round.
pub const DEFINITIONS: &str = "\
(define-fun quot ((a Int) (b Int)) Int (ite (>= a 0) (div a b) (- (div (- a) b))))
(define-fun rest ((a Int) (b Int)) Int (ite (>= a 0) (mod a b) (- (mod (- a) b))))
(declare-fun Factorial (Int Int) Int) (declare-fun Input (Int Int) Int)
(declare-fun Choice (Int Int) Int) (declare-fun Append (Int Int) Int)
(declare-fun Havoc (Int Int) Int) (declare-fun AnyIndex (Int Int) Int) (declare-fun Meta (Int Int) Int)
(declare-fun Select (Int Int) Int) (declare-fun Update (Int Int) Int) (declare-fun Pair (Int Int) Int)
";

#[derive(Default)]
pub struct Script {
    /// Integers of which nothing is known, each with what it stands for.
    pub unknowns: Vec<(String, Atom)>,
    /// A name, its sort and its meaning, each after those that it uses.
    pub definitions: Vec<(String, &'static str, String)>,
    /// Facts about factorials.
    pub axioms: Vec<String>,
    /// Whether each use of a function that the solver knows nothing of is just some integer.
    forgets_functions: bool,
    pub(super) is_nonlinear: bool,
    atoms: FxHashMap<Atom, String>,
    formulas: FxHashMap<Formula, String>,
    /// Whether a factorial's axiom is being written, whose own factorial gets only a bound.
    in_axiom: bool,
}

fn numeral(value: &Int) -> String {
    if *value < Int::ZERO { format!("(- {})", -value) } else { value.to_string() }
}

pub fn applied(head: &str, arguments: &[String]) -> String {
    if arguments.is_empty() { head.into() } else { format!("({head} {})", arguments.join(" ")) }
}

fn combined(operator: &str, operands: Vec<String>) -> String {
    if operands.len() == 1 { operands.concat() } else { applied(operator, &operands) }
}

impl Script {
    pub fn without_functions() -> Self {
        Self { forgets_functions: true, ..Self::default() }
    }

    fn unknown(&mut self, atom: Atom) -> String {
        let name = format!("v{}", self.unknowns.len());
        self.unknowns.push((name.clone(), atom));
        name
    }

    fn define(&mut self, sort: &'static str, meaning: String) -> String {
        let name = format!("d{}", self.definitions.len());
        self.definitions.push((name.clone(), sort, meaning));
        name
    }

    fn atom(&mut self, atom: Atom) -> String {
        if let Some(known) = self.atoms.get(&atom) {
            return known.clone();
        }
        let name = match atom {
            Atom::Var(_) => self.unknown(atom),
            Atom::If(test, then, otherwise) => {
                let meaning =
                    applied("ite", &[self.formula(test), self.term(then), self.term(otherwise)]);
                self.define("Int", meaning)
            }
            Atom::Apply(function, left, right) => {
                let head = match function {
                    Function::Div => Some("quot".into()),
                    Function::Mod => Some("rest".into()),
                    Function::Product => Some("*".into()),
                    _ => (!self.forgets_functions).then(|| format!("{function:?}")),
                };
                self.is_nonlinear |= right.constant().is_none()
                    && matches!(function, Function::Div | Function::Mod | Function::Product);
                let arguments = [self.term(left), self.term(right)];
                match head {
                    Some(head) => self.define("Int", applied(&head, &arguments)),
                    None => self.unknown(atom),
                }
            }
        };
        self.atoms.insert(atom, name.clone());
        if let Atom::Apply(Function::Factorial, n, _) = atom {
            self.factorial_axioms(atom.into(), n);
        }
        name
    }

    fn factorial_axioms(&mut self, value: Term, n: Term) {
        let one = Term::int(1);
        let mut facts = vec![
            Formula::at_most_zero(one - value),
            Formula::at_most_zero(n - one).implies(Formula::equal(value, one)),
        ];
        let was_in_axiom = std::mem::replace(&mut self.in_axiom, true);
        if !was_in_axiom {
            let [below, above] = [n - one, n + one].map(|it| Term::call(Function::Factorial, it));
            facts.push(Formula::at_most_zero(n) | Formula::equal(value, n * below));
            facts.push(Formula::at_most_zero(n + one) | Formula::equal(above, (n + one) * value));
        }
        let fact = self.formula(Formula::all(facts));
        self.axioms.push(fact);
        self.in_axiom = was_in_axiom;
    }

    pub fn term(&mut self, term: Term) -> String {
        let mut summands = Vec::new();
        for (monomial, coefficient) in term.polynomial().iter() {
            self.is_nonlinear |= monomial.degree() > 1;
            let numeral =
                (!coefficient.is_one() || monomial.degree() == 0).then(|| numeral(coefficient));
            let factors: Vec<String> =
                numeral.into_iter().chain(monomial.atoms().map(|atom| self.atom(atom))).collect();
            summands.push(combined("*", factors));
        }
        if summands.is_empty() { "0".into() } else { combined("+", summands) }
    }

    pub fn formula(&mut self, formula: Formula) -> String {
        if let Some(known) = self.formulas.get(&formula) {
            return known.clone();
        }
        match &*formula.shape() {
            Shape::IsZero(term) => format!("(= {} 0)", self.term(*term)),
            Shape::AtMostZero(term) => format!("(<= {} 0)", self.term(*term)),
            Shape::Not(inner) => format!("(not {})", self.formula(*inner)),
            Shape::All(parts) if parts.is_empty() => "true".into(),
            Shape::All(parts) => {
                let parts: Vec<String> = parts.iter().map(|&part| self.formula(part)).collect();
                let name = self.define("Bool", applied("and", &parts));
                self.formulas.insert(formula, name.clone());
                name
            }
        }
    }

    /// Commands that give a meaning to the names handed out so far.
    pub fn declarations(&self) -> String {
        let mut text = String::new();
        for (name, _) in &self.unknowns {
            text += &format!("(declare-const {name} Int)\n");
        }
        for (name, sort, meaning) in &self.definitions {
            text += &format!("(define-fun {name} () {sort} {meaning})\n");
        }
        self.axioms.iter().fold(text, |text, axiom| text + &format!("(assert {axiom})\n"))
    }
}
