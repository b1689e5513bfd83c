#pragma once

#include <map>

#include "unweave/settings.hpp"

namespace unweave {

/// Checks each setting that is given, and that it is among those that `reader` reads. Channels are
/// picked before a method sees the audio, so `channels` suits every reader.
void check_each(const Settings& settings, const std::string& reader,
                const std::vector<std::string>& read);

/// Throws UsageError for a value out of its range. The framing need not be invertible.
void check_ranges(const Settings& settings);

/// What `check_settings` is to separating.
void check_learning_settings(const Settings& settings);

/// As a record has them: those that are given, as a user would type them, the method, the seed and
/// the number of sources even if they are not, and a hash of each dictionary.
std::map<std::string, std::string> setting_texts(const Settings& settings);

/// The names of those that are not left to the method, but for `channels`.
std::vector<std::string> given_settings(const Settings& settings);

}  // namespace unweave
