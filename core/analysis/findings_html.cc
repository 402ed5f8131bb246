#include <fmt/core.h>

#include <algorithm>
#include <cstdint>
#include <numeric>

#include "core/analysis/findings.h"
#include "core/analysis/plot.h"

namespace nesots {
namespace {

constexpr std::string_view kHead = R"(<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; background: #fff;
       max-width: 1280px; margin: 2em auto; padding: 0 1em }
h1 { font-size: 1.5em; overflow-wrap: anywhere }
h2 { font-size: 1.1em; margin-bottom: .2em }
p { color: #555; margin-top: 0 }
img { display: block; max-width: 100%; margin: auto }
main { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(100%, 440px), 1fr));
       gap: 0 3em }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
td, th { padding: .3em .6em; border-bottom: 1px solid #ddd; text-align: right }
td:first-child, th:first-child { text-align: left; padding-left: 0 }
text { font-size: 13px; fill: #555 }
polyline { fill: none; stroke: currentColor; stroke-width: 1.8; stroke-linejoin: round }
.grid { stroke: #e4e4e4 }
.samples { color: #c32 }
.noise { color: #678 }
</style>
)";

constexpr std::string_view kLegend =
    R"(<b class="samples">The samples</b> beside <b class="noise">white noise</b>.)";

std::string Escaped(std::string_view text) {
  std::string html;
  for (const char c : text) {
    const bool special = std::string_view("<>&\"'").find(c) != std::string_view::npos;
    html += special ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return html;
}

std::string Base64(std::string_view bytes) {
  constexpr std::string_view kDigits =
      "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (size_t at = 0; at < bytes.size(); at += 3) {
    const std::string_view group = bytes.substr(at, 3);
    uint32_t bits = 0;
    for (size_t k = 0; k < group.size(); ++k)
      bits |= static_cast<uint8_t>(group[k]) << (16 - 8 * k);
    for (size_t k = 0; k < 4; ++k)
      text += k <= group.size() ? kDigits[bits >> (18 - 6 * k) & 63] : '=';
  }
  return text;
}

std::string Section(std::string_view title, std::string_view note, std::string_view body) {
  return fmt::format("<section><h2>{}</h2><p>{}</p>{}</section>\n", title, note, body);
}

// The values over 1, 2, 3 and so on.
Curve Counted(std::string_view style, const std::vector<double>& values) {
  Curve curve = {style, std::vector<double>(values.size()), values};
  std::iota(curve.x.begin(), curve.x.end(), 1);
  return curve;
}

// What the page leaves out of the whole set, if anything.
std::string Scope(const Findings& findings) {
  std::string html;
  if (findings.count < findings.set_count) {
    html += fmt::format(
        "<p>They are a part or a window of a set of {}. Those at its edge lack some of their "
        "neighbours, which widens their gaps and lowers the pair correlation.</p>\n",
        findings.set_count);
  }
  if (findings.examined < findings.count) {
    html += fmt::format(
        "<p>The picture shows a share of {}. The figures are those of the {} around one "
        "place.</p>\n",
        findings.shown, findings.examined);
  }
  return html;
}

std::string SpacingSection(const Findings& findings) {
  const PairStatistics& ours = findings.samples.pairs;
  const PairStatistics& noise = findings.white_noise.pairs;
  if (ours.measured == 0) return Section("Spacing", "No sample has a neighbour.", "");
  const auto row = [&](std::string_view name, double PairStatistics::* figure) {
    return fmt::format("<tr><td>{}<td>{:.3f}<td>{:.3f}", name, ours.*figure, noise.*figure);
  };
  return Section(
      "Spacing",
      fmt::format("The gap to the nearest sample, over {}. Measured at {} samples, whose mean gap "
                  "is {:.4g}.",
                  findings.dimension == 2 ? "that of a hexagonal lattice of the local density"
                                          : "the side of a cube that holds one sample",
                  ours.measured, ours.mean_distance),
      R"(<table><tr><th>Gap<th class="samples">Samples<th class="noise">White noise)" +
          row("Mean", &PairStatistics::mean_gap) +
          row("First percentile", &PairStatistics::p1_gap) +
          row("Smallest", &PairStatistics::min_gap) +
          (ours.order > 0 ? row("Hexagonal order, which is 1 in a lattice", &PairStatistics::order)
                          : "") +
          "</table>");
}

std::string StagesSection(const Findings& findings) {
  std::string body = "<table><tr><th>Stage<th>Seconds";
  for (const Stage& stage : findings.stages)
    body += fmt::format("<tr><td>{}<td>{:.3f}", Escaped(stage.name), stage.seconds);
  body += "</table>";
  for (const std::string& warning : findings.warnings)
    body += fmt::format("<p>Warning: {}</p>", Escaped(warning));
  return Section("Stages", "In the order in which they ran.", body);
}

std::string PlotSections(const Findings& findings) {
  const PatternFindings& ours = findings.samples;
  const PatternFindings& noise = findings.white_noise;
  std::string html;
  if (!ours.pairs.distances.empty()) {
    html += Section("Pair correlation",
                    fmt::format("{} Blue noise has no close pairs, then a peak.", kLegend),
                    Plot({{"noise", noise.pairs.distances, noise.pairs.correlation},
                          {"samples", ours.pairs.distances, ours.pairs.correlation}},
                         "geodesic distance, in local spacings", false));
  }
  if (!ours.spectrum.empty()) {
    html += Section("Angular power spectrum",
                    fmt::format("{} Blue noise has little power at low degrees.", kLegend),
                    Plot({Counted("noise", noise.spectrum), Counted("samples", ours.spectrum)},
                         "degree", true));
  }
  for (const Stage& stage : findings.stages) {
    if (stage.energies.empty()) continue;
    const auto [least, most] = std::ranges::minmax(stage.energies);
    html += Section("Energy: " + Escaped(stage.name), "The transport cost that the stage lowers.",
                    Plot({Counted("samples", stage.energies)}, "iteration", most > 10 * least));
  }
  return html;
}

}  // namespace

std::string FindingsAsHtml(const Findings& findings, const std::string& preview_png) {
  const std::string title =
      fmt::format("{} sample{}: {}{}{}", findings.count, findings.count == 1 ? "" : "s",
                  findings.domain, findings.subject.empty() ? "" : ", ", Escaped(findings.subject));
  return fmt::format(
      "{0}<title>{1}</title>\n<h1>{1}</h1>\n{6}"
      "<img alt=\"The samples on their domain\" src=\"data:image/png;base64,{2}\">\n"
      "<main>\n{3}{4}{5}</main>\n</html>\n",
      kHead, title, Base64(preview_png), SpacingSection(findings), StagesSection(findings),
      PlotSections(findings), Scope(findings));
}

}  // namespace nesots
