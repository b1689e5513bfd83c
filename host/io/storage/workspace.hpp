#pragma once

#include <atomic>
#include <memory>

#include "host/system/descriptor.hpp"

namespace unweave {

constexpr std::string_view kWorkspaceName = ".unweave";

/// Held until its last copy ends, or the process does.
using Claim = std::shared_ptr<const void>;

/// A hidden folder within the output folder, where files are prepared and where processes agree
/// on who does what. Each process has a part of its own, and removes those of dead ones.
class Workspace {
 public:
  /// Throws std::system_error.
  explicit Workspace(const std::filesystem::path& output);
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace();

  const std::filesystem::path& shared_folder() const { return shared_; }
  const std::filesystem::path& own_folder() const { return own_; }
  /// A name in the own folder that was never given before.
  std::filesystem::path new_name() { return own_ / std::to_string(names_++); }

  /// Nothing while another process has it. Where the file system has no locks, every claim
  /// succeeds: work may then be done twice, but files still appear whole.
  Claim try_claim(std::string_view what) const;

  /// For what no process holds for long. It does not keep out the threads of this one.
  Claim wait_for_claim(std::string_view what,
                       const CancellationPoint& cancellation_point = {}) const;

  /// Holds the folder, for as long as this workspace lasts, together with all that join on the
  /// same terms. False while a process holds it on others.
  bool try_join(std::string_view terms) const;

 private:
  void remove_abandoned_parts(const std::string& host) const;

  std::filesystem::path shared_;
  std::filesystem::path own_;
  Descriptor locks_;
  Claim alive_;
  std::atomic<std::int64_t> names_ = 0;
};

/// Why `track` cannot stand for {track}, or nothing. One that can stays within the output folder.
std::string flaw_of_track_name(std::string_view track);

}  // namespace unweave
