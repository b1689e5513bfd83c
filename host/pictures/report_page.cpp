#include "host/pictures/report_page.hpp"

#include <fmt/format.h>

#include "host/system/files.hpp"
#include "host/system/names.hpp"
#include "host/system/text.hpp"

namespace unweave {
namespace {

namespace fs = std::filesystem;

/// Chromium refuses to create more than a thousand players on a page.
constexpr std::int64_t kMostShown = 150;

constexpr const char* kHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="script-src 'none'; object-src 'none'">
<title>unweave report</title>
<style>
body { font: 16px/1.5 system-ui, sans-serif; max-width: 1200px; margin: 2em auto; padding: 0 1em;
       color: #1e1e23; background: white; overflow-wrap: anywhere }
section { border-top: 1px solid #ccc; margin-top: 2em }
.players { display: flex; flex-wrap: wrap; gap: 1em }
figure { margin: 0; width: 285px }
audio, img { max-width: 100% }
.problem { color: #a33000 }
</style>
<h1>unweave report</h1>
)";

std::string escaped(const std::string& text) {
  std::string html;
  for (const char32_t letter : decode_utf8(text)) {
    const bool plain = letter >= ' ' && letter <= '~' &&
                       std::u32string_view(U"<>&\"'").find(letter) == std::string::npos;
    html += plain ? std::string(1, static_cast<char>(letter))
                  : fmt::format("&#{};", letter < ' ' ? 0xfffdU : std::uint32_t{letter});
  }
  return html;
}

std::string link(const fs::path& file, const fs::path& from) {
  return percent_encoded(file.lexically_relative(from).string(), "/._-");
}

std::string figure(const std::string& label, const std::string& content) {
  return fmt::format("<figure><figcaption>{}</figcaption>{}</figure>\n", escaped(label), content);
}

/// A browser plays the first of the links that works.
std::string player(const std::string& label, const std::vector<std::string>& links) {
  std::string html =
      fmt::format(R"(<audio controls preload="none" aria-label="{}">)", escaped(label));
  for (const std::string& target : links) html += fmt::format(R"(<source src="{}">)", target);
  return html + "</audio>";
}

/// An unknown confidence comes after all others.
double rank_of(std::optional<double> confidence) {
  return confidence.value_or(2);
}

std::string confidence_in(const TrackReport& track) {
  if (!track.confidence) return "<p>Confidence unknown</p>\n";
  if (track.doubt.empty()) return fmt::format("<p>Confidence {:.3f}</p>\n", *track.confidence);
  return fmt::format("<p class=\"problem\">Confidence {:.3f}, doubtful: {}</p>\n",
                     *track.confidence, escaped(track.doubt));
}

}  // namespace

ReportPage::ReportPage(const fs::path& folder)
    : folder_(resolved(folder)), folder_as_given_(fs::absolute(folder).lexically_normal()) {}

std::string ReportPage::link_to(const fs::path& file) const {
  return link(resolved(file), folder_);
}

std::string ReportPage::mixture_player(const ReportedInput& input) const {
  if (input.file.empty()) return "It is in no one file.";
  // A page below a symbolic link may be opened by either path, and ".." differs between them.
  std::vector<std::string> links = {link_to(input.file)};
  const std::string as_given = link(fs::absolute(input.file).lexically_normal(), folder_as_given_);
  if (as_given != links.front()) links.push_back(as_given);
  if (input.segment) {
    const auto& [start, duration, unit] = *input.segment;
    const std::string end = duration ? fmt::format(",{:.3f}", start + *duration) : "";
    for (std::string& target : links) target += fmt::format("#t={:.3f}{}", start, end);
  }
  const bool is_common =
      contains({".wav", ".flac", ".mp3", ".ogg", ".opus", ".m4a", ".mp4", ".aac", ".webm"},
               lower_case(input.file.extension().native()));
  return player("mixture", links) + (is_common ? "" : "Browsers may not play its format.");
}

void ReportPage::add(const TrackReport& track, const ReportedInput& input) {
  if (!track.error.empty()) {
    if (++failures_ <= kMostShown)
      errors_ += fmt::format("<p class=\"problem\">{}</p>\n", escaped(track.error));
    return;
  }
  ++tracks_;
  if (!would_show(track.confidence)) return;
  sections_.emplace(rank_of(track.confidence), section(track, input));
  if (std::ssize(sections_) > kMostShown) sections_.erase(std::prev(sections_.end()));
}

std::string ReportPage::section(const TrackReport& track, const ReportedInput& input) const {
  std::string html =
      fmt::format("<section>\n<h2>{}</h2>\n{}", escaped(input.label), confidence_in(track));
  if (!track.remark.empty()) html += fmt::format("<p>{}</p>\n", escaped(track.remark));
  for (const std::string& warning : track.warnings)
    html += fmt::format("<p class=\"problem\">{}</p>\n", escaped(warning));
  html += "<div class=\"players\">\n";
  html += figure("mixture", mixture_player(input));
  for (std::size_t n = 0; n < track.stems.size(); ++n)
    html += figure(track.stems[n], player(track.stems[n], {link_to(track.outputs[n])}));
  html += "</div>\n";
  for (std::size_t n = track.stems.size(); n < track.outputs.size(); ++n) {
    if (track.outputs[n].extension() != ".png") continue;
    html += fmt::format(
        "<img loading=\"lazy\" alt=\"Spectrograms of the mixture and its stems\" src=\"{}\">\n",
        link_to(track.outputs[n]));
  }
  return html + "</section>\n";
}

bool ReportPage::would_show(std::optional<double> confidence) const {
  return std::ssize(sections_) < kMostShown || rank_of(confidence) < sections_.rbegin()->first;
}

std::string ReportPage::html(std::int64_t left) const {
  std::string page =
      fmt::format("{}<p>{} separated, {} failed{}.", kHead, tracks_, failures_,
                  left > 0 ? fmt::format(", {} left by a run that was stopped", left) : "");
  if (failures_ > kMostShown) page += fmt::format(" The first {} failures are shown.", kMostShown);
  if (tracks_ > kMostShown)
    page += fmt::format(" The {} tracks of least confidence are shown.", kMostShown);
  page += "</p>\n" + errors_;
  for (const auto& [rank, section] : sections_) page += section;
  return page + "</html>\n";
}

}  // namespace unweave
