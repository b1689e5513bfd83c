#include "host/corpus/pipeline/run_results.hpp"

#include <array>
#include <bit>
#include <fstream>
#include <nlohmann/json.hpp>
#include <system_error>

#include "host/io/storage/atomic_write.hpp"
#include "host/pictures/report_page.hpp"
#include "host/system/files.hpp"
#include "host/system/hash.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"
#include "unweave/error.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Late stems share the last bit. Only counted sources differ between tracks, and they are few.
std::uint64_t bit_of_stem(std::size_t n) {
  return std::uint64_t{1} << std::min<std::size_t>(n, 63);
}

ReportedInput reported(const Input& input) {
  std::error_code ignored;
  const bool is_one_file = input.sources.size() == 1 && input.sources.front().is_whole_file() &&
                           input.mix.parts.empty() &&
                           (!input.segment || input.segment->unit != Segment::Unit::samples) &&
                           !input.is_standard_input() &&
                           fs::is_regular_file(input.sources.front().location, ignored);
  return {input.label(), is_one_file ? input.sources.front().location : "", input.segment};
}

/// As an input of another run. The new list lies in another folder, so its paths are made absolute.
void list_again(Entry entry, const fs::path& here, ListWriter& list) {
  for (Source& source : entry.sources) {
    if (!source.is_command && source.location != "-") source.location = here / source.location;
  }
  list.add(entry, nullptr);
}

}  // namespace

RunResults::RunResults(const Inputs& inputs, Stages& stages)
    : inputs_(inputs),
      stages_(stages),
      job_(stages.job),
      table_(stages.configuration.planner.stems),
      statuses_(stages.workspace.own_folder()),
      places_(stages.workspace.own_folder()) {}

void RunResults::add(const Outcome& outcome) {
  const TrackReport& report = outcome.report;
  const std::string text =
      report.error.empty() ? table_.cells_of(report, outcome.warnings) : report.error;
  Status status{0,
                outcome.shape,
                report.confidence,
                {statuses_.size(), std::ssize(text)},
                outcome.turn_times,
                outcome.is_crowded_out,
                outcome.channel,
                has_low_confidence(job_, report),
                report.error.empty()};
  const std::string found = !outcome.channel_names.empty()
                                ? nlohmann::json(outcome.channel_names).dump()
                            : report.turns.empty() ? ""
                                                   : nlohmann::json(report.turns).dump();
  status.found = {status.text.end(), std::ssize(found)};
  const std::vector<std::string>& stems = stages_.naming.stems();
  // A guided track has all that its guide names, and perhaps no remainder, which comes last.
  for (std::size_t n = 0; n < report.stems.size() && stems.empty(); ++n)
    status.stems |= bit_of_stem(n);
  for (std::size_t n = 0; n < stems.size(); ++n) {
    if (contains(report.stems, stems[n])) status.stems |= bit_of_stem(n);
  }
  const auto bytes = std::bit_cast<std::array<char, sizeof(Status)>>(status);
  writing(job_.output, [&] {
    statuses_.append(text + found + std::string(bytes.begin(), bytes.end()));
    places_.set(outcome.position, status.found.end());
  });
}

RunResults::Status RunResults::status_of(const Input& input) const {
  const std::int64_t place = places_.get(input.position);
  if (place < 0) return {};
  std::array<char, sizeof(Status)> bytes{};
  statuses_.read_at(place, sizeof(Status)).copy(bytes.data(), bytes.size());
  return std::bit_cast<Status>(bytes);
}

std::string RunResults::text_of(const Status& status) const {
  return statuses_.read_at(status.text.first, status.text.count);
}

nlohmann::json RunResults::found_in(const Status& status) const {
  return nlohmann::json::parse(statuses_.read_at(status.found.first, status.found.count));
}

Names RunResults::channel_names_in(const Status& status) const {
  const bool has_any =
      stages_.configuration.planner.has_stem_for_each_channel && status.found.count > 0;
  return has_any ? found_in(status).get<Names>() : Names();
}

std::optional<Input> RunResults::next_of(Inputs::Reader& reader) const {
  std::optional<Input> input = reader.next();
  if (const std::string folder = input ? stages_.sink.folder_of(*input) : ""; !folder.empty()) {
    input->id.insert(0, folder);
    if (!input->track.empty()) input->track.insert(0, folder);
  }
  return input;
}

void RunResults::write_table(ListSet& lists, const CancellationPoint& cancellation_point) const {
  LineWriter& file = lists.table();
  file.write(table_.header());
  if (inputs_.parts().size() > 1) lists.end_own_tracks();
  Inputs::Reader reader = inputs_.own();
  while (const std::optional<Input> input = next_of(reader)) {
    cancellation_point();
    const Status status = status_of(*input);
    const std::string text = text_of(status);
    file.write(TrackTable::row(input->track.empty() ? input->id : input->track,
                               status.has_failed() ? table_.cells_of_failure(text) : text));
    if (status.is_finished && input->list != inputs_.parts().front().list.get())
      lists.note_track(input->track);
  }
}

void RunResults::list_stem(const Input& input, const Status& status, const std::string& stem,
                           ListSet& lists) const {
  std::vector<Index> picked = job_.settings.channels.value_or(std::vector<Index>());
  std::optional<Index> channel = status.channel;
  if (const Names names = channel_names_in(status); !names.empty())
    channel = std::ranges::find(names, stem) - names.begin();
  if (channel) picked = {*channel < std::ssize(picked) ? picked[*channel] : *channel};

  const StemFile file{here_ / stages_.naming.stem_path(input.track, stem), status.shape, picked};
  lists.outputs(stem).add(input, &file);
}

// Guides may name their stems by speaker, and then there are more lists than files can be open.
void RunResults::list_stems(const Input& input, const Status& status, ListSet& lists,
                            Waiting& waiting) const {
  Input own = input;
  own.channel_names = channel_names_in(status);
  const Names stems = stages_.naming.stems_of(own);
  for (std::size_t n = 0; n < stems.size(); ++n) {
    if ((status.stems & bit_of_stem(n)) == 0) continue;
    if (lists.has_room_for(stems[n])) {
      list_stem(input, status, stems[n], lists);
    } else {
      waiting[stems[n]].emplace_back(input.position, input.spool_offset);
    }
  }
}

void RunResults::list_turns(Input input, const Status& status, ListSet& lists) const {
  if (status.found.count > 0) input = with_turns(input, found_in(status).get<std::vector<Turn>>());
  for (TurnRow& row : turn_rows(input, status.shape, job_, status.turn_times)) {
    row.path = here_ / stages_.naming.stem_path(input.track, row.path);
    lists.add_turn(row);
  }
}

bool RunResults::is_of_job(std::uint64_t track) {
  if (!tracks_) {
    tracks_.emplace().reserve(inputs_.size());
    Inputs::Reader reader = inputs_.all();
    while (const std::optional<Input> input = next_of(reader)) {
      if (!status_of(*input).is_crowded_out)
        tracks_->push_back(hash_of(input->track.empty() ? input->id : input->track));
    }
    std::ranges::sort(*tracks_);
  }
  return std::ranges::binary_search(*tracks_, track);
}

void RunResults::write_lists_of(const Inputs::Part& part, std::int64_t begin,
                                CorpusSummary& summary,
                                const CancellationPoint& cancellation_point) {
  ListSet lists(*part.list, job_, stages_.workspace);
  std::vector<IndexRange> ranges = inputs_.share();
  for (IndexRange& range : ranges) range = range.within({begin, part.end - begin});
  Inputs::Reader reader(inputs_, ranges);
  Waiting waiting;
  while (std::optional<Input> input = next_of(reader)) {
    cancellation_point();
    const Status status = status_of(*input);
    if (status.has_failed()) {
      list_again(*input, here_, lists.failures());
      lists.errors().write(one_line(text_of(status)));
    }
    if (!status.is_finished || summary.left > 0) continue;
    lists.note_track(input->track);
    if (status.is_low) {
      list_again(*input, here_, lists.low_confidence());
    } else if (!job_.tar && !job_.only_diarize) {  // a shard is its own list
      stages_.configuration.method.guide != Guide::turns
          ? list_stems(*input, status, lists, waiting)
          : list_turns(*input, status, lists);
    }
  }
  for (const auto& [stem, places] : waiting) {
    for (const auto& [position, offset] : places) {
      cancellation_point();
      const Input input = inputs_.at(position, offset);
      list_stem(input, status_of(input), stem, lists);
    }
    lists.close_outputs(stem);
  }
  if (&part == &inputs_.parts().front() && summary.left == 0)
    write_table(lists, cancellation_point);
  if (summary.left > 0 && summary.done + summary.failed == 0) return;
  const ListStore store(job_, stages_.workspace,
                        [this](std::uint64_t track) { return is_of_job(track); });
  lists.publish(store, summary, cancellation_point);
}

void RunResults::write_lists(CorpusSummary& summary, const CancellationPoint& cancellation_point) {
  std::int64_t begin = 0;
  for (const Inputs::Part& part : inputs_.parts()) {
    try {
      write_lists_of(part, std::exchange(begin, part.end), summary, cancellation_point);
    } catch (const std::system_error& error) {
      throw InputError((job_.output / part.list->name).string() +
                       ".*: the lists cannot be written (" + error.code().message() + ")");
    } catch (const UsageError& error) {
      throw InputError(error.what());  // from a file beside a wav.scp
    }
  }
}

fs::path RunResults::report_page_path() const {
  return job_.output / ("report" + shard_suffix(job_) + ".html");
}

void RunResults::write_report_page(std::int64_t left) {
  constexpr Index kHead = 4096;
  if (std::error_code ignored; fs::is_regular_file(report_page_path(), ignored)) {
    std::string head(kHead, '\0');
    std::ifstream(report_page_path()).read(head.data(), kHead);
    if (head.find("unweave") == std::string::npos)
      fail_on(report_page_path(),
              "unweave did not write it, so no report takes its place; move it away");
  }
  ReportPage page(job_.output);
  Inputs::Reader reader = inputs_.own();
  while (const std::optional<Input> input = next_of(reader)) {
    const Status status = status_of(*input);
    if (status.has_failed()) page.add({input->path(), {}, {}, text_of(status)});
    if (!status.is_finished) continue;
    const std::optional<TrackReport> report =
        page.would_show(status.confidence) ? stages_.sink.report_of(*input) : std::nullopt;
    page.add(report.value_or(TrackReport{input->path(), {}, {}, ""}), reported(*input));
  }

  write_atomically(stages_.workspace.new_name(), report_page_path(), page.html(left));
}

}  // namespace unweave
