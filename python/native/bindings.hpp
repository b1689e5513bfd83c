// unweave._native takes and gives plain values. The package around it is what users see.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "unweave/engine.hpp"

namespace unweave::python {

namespace nb = nanobind;

template <int Axes, class T = float>
using Input = nb::ndarray<const T, nb::ndim<Axes>, nb::c_contig, nb::device::cpu>;

/// Frames × channels, and the rate.
using Clip = std::pair<Input<2>, int>;
using NamedClips = std::vector<std::pair<std::string, Clip>>;
/// The name, rate, window, hop and templates.
using DictionaryParts = std::tuple<std::string, int, std::int64_t, std::int64_t, Input<2>>;
/// Flags as a user would type them, and the dictionaries.
using SettingTexts = std::pair<std::map<std::string, std::string>, std::vector<DictionaryParts>>;

/// The speaker, as bytes, since an RTTM may be in any encoding; the start; the end.
using TurnParts = std::tuple<nb::bytes, double, double>;

/// As (speaker, start, end).
nb::list list_of(const std::vector<Turn>& turns);
std::vector<Turn> turns_from(const std::vector<TurnParts>& parts);
Audio audio_from(const Clip& clip);
std::vector<Audio> audio_from(const std::vector<Clip>& clips);
std::vector<Stem> stems_from(const NamedClips& clips);
Dictionary dictionary_from(const DictionaryParts& parts);
Settings settings_from(const SettingTexts& texts);

/// Decoded as a file name is, since a message may hold one that is not UTF-8.
nb::str to_text(const std::string& text);

/// A NumPy array that takes over the values.
template <class T>
nb::object to_array(std::vector<T> values, const std::vector<std::int64_t>& shape) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const nb::capsule owner(owned.get(),
                          [](void* held) noexcept { delete static_cast<std::vector<T>*>(held); });
  const std::vector<std::size_t> sizes(shape.begin(), shape.end());
  return nb::ndarray<nb::numpy, T>(owned.release()->data(), sizes.size(), sizes.data(), owner)
      .cast();
}

template <class Items, class Convert>
nb::list to_list(Items&& items, const Convert& convert) {
  nb::list list;
  for (auto& item : items) list.append(convert(item));
  return list;
}

/// The fields of Python's Separation, but for the stems.
nb::dict details_of(Separation& separation);

void bind_separation(nb::module_& module);
void bind_matrices(nb::module_& module);
void bind_evaluation(nb::module_& module);
void bind_tensors(nb::module_& module);
void bind_files(nb::module_& module);

}  // namespace unweave::python
