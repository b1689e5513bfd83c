// A job's settings as records have them, and whether an earlier track was made with the same.
#pragma once

#include <mutex>

#include "host/corpus/output/record.hpp"

namespace unweave {

/// The method in the record of a track that has turns and no stems.
constexpr const char* kOnlyDiarize = "diarize";

/// All of a job that changes the bytes of a stem, as it was typed. Shards' notes hold a hash of
/// this, so for the same job its text must not change.
SettingTexts given_settings(const CorpusJob& job);

/// For any thread.
class JobSettings {
 public:
  explicit JobSettings(const CorpusJob& job)
      : given(given_settings(job)), dictionaries_(job.settings.dictionaries) {}

  /// For a track with the method and the rate of that record.
  SettingTexts in_effect(const Record& record) const { return resolved(given, record); }
  /// Whether the flags that it was made with mean the same today as the job's, for that track.
  /// So a default that is spelled out redoes nothing, and nor does one that a release has changed.
  bool are_those_of(const Record& record) const;

  const SettingTexts given;

 private:
  /// None if they cannot be resolved.
  SettingTexts resolved(const SettingTexts& flags, const Record& record) const;

  const std::vector<Dictionary>& dictionaries_;
  mutable std::mutex mutex_;
  mutable std::map<std::tuple<SettingTexts, std::string, int>, SettingTexts> known_;
};

}  // namespace unweave
