//! The parts of an account that a user can choose to sync.

use lanyard_protocol::{Extra, Part, PartChoice, text};

use super::{ExtraRule, Manifest, PartRule};

/// So that `Direct messages`, `direct-messages` and `direct_message` are one name.
fn spelling(name: &str) -> String {
    name.trim().to_lowercase().replace([' ', '_'], "-").trim_end_matches('s').to_owned()
}

impl Manifest {
    /// The part that a collection belongs to, going by its name.
    pub fn part_of(&self, collection: &str) -> Option<String> {
        let fitting =
            self.sync.parts.iter().filter_map(|rule| Some((rule, collection.strip_prefix(&rule.collections)?)));
        let (rule, rest) = fitting.min_by_key(|(_, rest)| rest.len())?;
        Some(if rule.each { format!("{}/{rest}", rule.id) } else { rule.id.clone() })
    }

    /// Each part, followed by those of its group that were `found`. `granted` are an account's scopes, where known.
    pub fn parts(&self, choice: &PartChoice, found: &[Part], granted: Option<&[String]>) -> Vec<Part> {
        let mut parts = Vec::new();
        for rule in &self.sync.parts {
            let is_granted = |granted: &[String]| granted.iter().any(|scope| self.is_among(scope, &rule.scopes));
            let needs_sign_in = !rule.scopes.is_empty() && granted.is_some_and(|granted| !is_granted(granted));
            let members =
                found.iter().filter(|part| part.id.split_once('/').is_some_and(|(group, _)| group == rule.id));
            let named = [(&rule.id, &rule.label, false)]
                .into_iter()
                .chain(members.map(|part| (&part.id, &part.label, part.opt_in)));
            parts.extend(named.map(|(id, label, opt_in)| Part {
                id: id.clone(),
                label: label.clone(),
                on: if opt_in { choice.names(id) } else { choice.has(id) },
                opt_in,
                scopes: rule.scopes.clone(),
                needs_sign_in,
            }));
        }
        parts
    }

    /// Reads `all`, `none`, or the ids and labels of parts. The error is a sentence for the user.
    pub fn choose_parts(&self, names: &[String], found: &[Part]) -> Result<PartChoice, String> {
        let known = self.parts(&PartChoice::default(), found, None);
        let mut chosen = Vec::new();
        for name in names {
            let is_in_group =
                |rule: &PartRule| rule.each && name.split_once('/').is_some_and(|(group, _)| group == rule.id);
            let by = |text: fn(&Part) -> &String| -> Vec<&str> {
                known
                    .iter()
                    .filter(|part| spelling(text(part)) == spelling(name))
                    .map(|part| part.id.as_str())
                    .collect()
            };
            let is_known_id = known.iter().any(|part| part.id == *name);
            let id = match (spelling(name).as_str(), &by(|part| &part.id)[..], &by(|part| &part.label)[..]) {
                ("all", ..) if names.len() == 1 => return Ok(PartChoice(None)),
                ("none", ..) if names.len() == 1 => continue,
                ("all" | "none", ..) => return Err("`all` and `none` cannot be listed with other parts.".into()),
                // Before a first sync, nothing tells whether there is such a one.
                _ if is_known_id || (found.is_empty() && self.sync.parts.iter().any(is_in_group)) => name.as_str(),
                (_, [id], _) | (_, [], [id]) => id,
                (_, _, same @ [_, _, ..]) => {
                    return Err(format!("Several parts have that name. Choose by id: {}.", same.join(", ")));
                }
                _ => {
                    let ids: Vec<&str> = known.iter().map(|part| part.id.as_str()).chain(["all", "none"]).collect();
                    return Err(format!(
                        "{} has no part called {:?}. Choose from: {}.",
                        self.name,
                        text::excerpt(name, 60),
                        ids.join(", ")
                    ));
                }
            };
            chosen.push(id.to_owned());
        }
        chosen.sort();
        chosen.dedup();
        Ok(PartChoice(Some(chosen)))
    }

    /// `scopes`, without those of the parts that `before` has and `now` has not.
    pub fn scopes_left(&self, scopes: &[String], before: &PartChoice, now: &PartChoice) -> Vec<String> {
        let is_dropped = |rule: &&PartRule| before.has_any_of(&rule.id) && !now.has_any_of(&rule.id);
        let is_left =
            |scope: &&String| !self.sync.parts.iter().filter(is_dropped).any(|rule| self.is_among(scope, &rule.scopes));
        scopes.iter().filter(is_left).cloned().collect()
    }

    /// What a login with these scopes could sync besides.
    pub fn extras(&self, granted: &[String]) -> Vec<Extra> {
        let open = self.sync.extras.iter().filter(|rule| self.is_among(&rule.replaces, granted));
        let open = open.filter(|rule| !self.is_among(&rule.scope, granted));
        open.map(|rule| Extra { label: rule.label.clone(), scope: rule.scope.clone() }).collect()
    }

    /// Whether a wider one among `scopes` takes the place of this one.
    pub fn is_replaced(&self, scope: &str, scopes: &[String]) -> bool {
        let replaces_it = |rule: &&ExtraRule| self.oauth.is_same_scope(&rule.replaces, scope);
        self.sync.extras.iter().filter(replaces_it).any(|rule| self.is_among(&rule.scope, scopes))
    }

    fn is_among(&self, scope: &str, scopes: &[String]) -> bool {
        scopes.iter().any(|other| self.oauth.is_same_scope(scope, other))
    }
}
