#pragma once

#include <map>

#include "unweave/settings.hpp"

namespace unweave {

/// Checks each setting that is given, and that it is among those that `reader` reads.
void check_each(const Settings& settings, const std::string& reader,
                const std::vector<std::string>& read);

/// Throws UsageError for a value out of its range. The framing need not be invertible.
void check_ranges(const Settings& settings);

/// What `check_settings` is to separating.
void check_learning_settings(const Settings& settings);

/// Those that are given, by name, as a user would type them. Dictionaries are left out.
std::map<std::string, std::string> setting_texts(const Settings& settings);

/// The names of those that are not left to the method.
std::vector<std::string> given_settings(const Settings& settings);

}  // namespace unweave
