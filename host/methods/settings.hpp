#pragma once

#include <map>

#include "host/methods/common/resolver.hpp"

namespace unweave {

/// By their names, as a user would type them.
using SettingTexts = std::map<std::string, std::string>;

/// Throws UsageError for a value out of its range. The framing need not be invertible.
void check_ranges(const Settings& settings);
/// Throws UsageError for one that is given, and is not among those that `reader` takes. A switch
/// that is off asks for nothing. It also checks that the framing is invertible.
void check_all_taken(const Settings& settings, const std::string& reader, const Names& taken);
/// What `check_settings` is to separating.
void check_learning_settings(const Settings& settings);

/// Of those that are set, with a hash of each dictionary.
SettingTexts texts_of(const Settings& settings);

Names taken_settings(const Resolver& resolver);
/// The flags that some candidate takes with another value than its default, and that `own` does not
/// take.
Names flags_unused_by(const Resolver& resolver, const Resolver& own);

}  // namespace unweave
