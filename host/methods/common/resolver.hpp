// From the settings that a user gave to the values that a method works with.
#pragma once

#include <list>
#include <set>

#include "host/analysis/transforms/framing.hpp"
#include "host/system/names.hpp"
#include "unweave/settings.hpp"

namespace unweave {

/// Whether a recording may get more stems than were asked for. A tensor has no room for them.
enum class StemCount { free, fixed };

/// A method takes each of its settings from here, once, and names the default as it does. That is
/// all that anything else knows of them: a setting that was given and not taken is refused, and
/// the record stores the values that were taken.
class Resolver {
 public:
  template <class T>
  using Field = std::optional<T> Settings::*;

  /// `reader` is what messages say that a setting does not apply to.
  Resolver(const Settings& own_given, std::string own_reader, StemCount own_count = StemCount::free)
      : given(own_given), reader(std::move(own_reader)), stem_count(own_count) {}

  template <class T>
  T take(Field<T> field, std::type_identity_t<T> usual) {
    const T value = take(field).value_or(usual);
    defaults_.*field = std::move(usual);
    taken_.*field = value;
    return value;
  }
  /// One whose default follows from each recording, or is to do without.
  template <class T>
  std::optional<T> take(Field<T> field) {
    fields_.insert(&(given.*field));
    return taken_.*field = given.*field;
  }
  /// Whether one of two choices is in effect, and not the other.
  bool chooses(Field<std::string> field, const char* choice, const char* other,
               bool usual = false) {
    return take(field, usual ? choice : other) == choice;
  }
  bool wants_paper() { return chooses(&Settings::preset, "paper", "best"); }
  /// The least, where they are to be counted.
  Index take_sources(Index usual = 2) {
    const Index count = take(&Settings::sources, usual);
    return count == kCountSources ? usual : count;
  }
  /// With `--window` and `--hop`. Without `has_default`, each recording gets its own sizes.
  FramingChoice take_framing(FramingChoice usual, bool has_default = true) {
    if (const auto window = take(&Settings::window)) usual.window = window;
    if (const auto hop = take(&Settings::hop)) usual.hop = hop;
    framing_ = has_default ? std::optional(usual) : std::nullopt;
    return usual;
  }
  const std::vector<Dictionary>& take_dictionaries() {
    fields_.insert(&given.dictionaries);
    return given.dictionaries;
  }

  /// A setting's value, unless that is its default or it was not taken.
  template <class T>
  std::optional<T> changed(Field<T> field) const {
    return taken_.*field == defaults_.*field ? std::nullopt : taken_.*field;
  }

  /// For a method that `auto` may choose, which gives results by those names.
  Resolver& add_candidate(Names methods) {
    Resolver& candidate = candidates_.emplace_back(given, reader, stem_count);
    candidate.methods_ = std::move(methods);
    return candidate;
  }
  const std::list<Resolver>& candidates() const { return candidates_; }
  /// The candidate that gives such results, or else this one.
  const Resolver& of(const std::string& method) const {
    const auto own = std::ranges::find_if(candidates_, [&](const Resolver& candidate) {
      return contains(candidate.methods_, method);
    });
    return own == candidates_.end() ? *this : *own;
  }
  /// For a field of `given`, by this one or a candidate.
  bool has_taken(const void* field) const {
    return fields_.contains(field) || std::ranges::any_of(candidates_, [&](const Resolver& own) {
             return own.has_taken(field);
           });
  }
  /// The values that were taken, with the framing's sizes at that rate.
  Settings taken_at(int sample_rate) const {
    Settings taken = taken_;
    if (framing_) taken.window = framing_->window_at(sample_rate);
    if (framing_) taken.hop = framing_->hop_at(sample_rate);
    return taken;
  }

  const Settings& given;
  std::string reader;
  const StemCount stem_count;

 private:
  Names methods_;
  std::set<const void*> fields_;
  Settings taken_;
  Settings defaults_;
  std::optional<FramingChoice> framing_;
  std::list<Resolver> candidates_;
};

}  // namespace unweave
