//! What calling a class does: `__new__`, and then `__init__`.

use super::class::{Class, Instance, Origin};
use super::exceptions::Exception;
use super::fault::{Fault, Outcome, raise};
use super::machine::Machine;
use super::memory::Shared;
use super::signature::{Arguments, Keywords};
use super::value::Value;

impl Machine<'_> {
    /// `type.__call__`
    pub fn instantiate(&mut self, class: &Shared<Class>, arguments: Arguments, keywords: Keywords) -> Outcome {
        let object = match (&class.origin, class.special("__new__")) {
            (Origin::Builtin(_), _) if class.layout == "type" && arguments.len() == 1 && keywords.is_empty() => {
                return Ok(Value::Class(self.class_of(&arguments[0])));
            }
            (_, None) if class.layout == "type" => self.make_class(class, &arguments, keywords.clone())?,
            (Origin::Builtin(Some(make)), _) => return self.call_with(make, arguments, keywords),
            (Origin::Builtin(None), _) => return Err(Fault::host(format!("a call of the type `{}`", class.name))),
            (_, None) => self.new_object(class, !arguments.is_empty() || !keywords.is_empty())?,
            (_, Some(new)) => self.call_new(new, class, arguments.clone(), keywords.clone())?,
        };
        if object.own_class().is_some_and(|own| own.is_subclass(class))
            && let Some(initialise) = self.special_method(&object, "__init__")?
        {
            let result = self.call_with(&initialise, arguments, keywords)?;
            if !matches!(result, Value::None) {
                return raise!(TypeError, "__init__() should return None, not '{}'", result.type_name());
            }
        }
        Ok(object)
    }

    /// Calls a class's attribute `__new__`.
    pub fn call_new(
        &mut self,
        new: Value,
        class: &Shared<Class>,
        mut arguments: Arguments,
        keywords: Keywords,
    ) -> Outcome {
        let new = self.bind(new, None, class)?;
        arguments.insert(0, Value::Class(class.clone()));
        self.descend(|machine| machine.call_with(&new, arguments, keywords))
    }

    /// `object.__new__`. Arguments are an error unless they are meant for an `__init__`.
    pub fn new_object(&mut self, class: &Shared<Class>, has_arguments: bool) -> Outcome {
        if class.layout != "object" {
            return raise!(TypeError, "object.__new__({0}) is not safe, use {0}.__new__()", class.name);
        }
        if has_arguments && class.special("__new__").is_some() {
            return raise!(TypeError, "object.__new__() takes exactly one argument (the type to instantiate)");
        }
        if has_arguments && class.special("__init__").is_none() {
            return raise!(TypeError, "{}() takes no arguments", class.name);
        }
        Ok(Instance::value(class, Value::Unset, None))
    }

    /// The `__new__` of the builtin type `owner`, which is no `object` or `type`.
    pub fn new_builtin(
        &mut self,
        owner: &'static str,
        class: &Value,
        arguments: &Value,
        keywords: Keywords,
    ) -> Outcome {
        let Value::Class(class) = class else { return Err(class.mismatch("a type")) };
        if class.layout != owner || &*class.name == "bool" && !class.is_from_program() {
            return raise!(TypeError, "{owner}.__new__({0}): {0} is not a subtype of {owner}", class.name);
        }
        let payload = match owner {
            "BaseException" => {
                return Ok(Instance::value(class, Value::Unset, Some(Exception::new(arguments.plain().clone()))));
            }
            // Their `__init__` fills these.
            "list" | "dict" | "set" => self.call(&self.library.at(owner), &[])?,
            _ => self.call_with(&self.library.at(owner), arguments.items()?.iter().cloned().collect(), keywords)?,
        };
        Ok(if class.is_from_program() { Instance::value(class, payload.plain().clone(), None) } else { payload })
    }
}
