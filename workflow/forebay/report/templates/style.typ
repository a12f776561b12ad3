// The PDF's layout. All text arrives as strings, which Typst prints and never evaluates.

// A user's style.typ may define these again, and any function that report.typ.j2 calls.
#let accent = rgb("#12395b")
#let paper = "a4"
#let rules(body) = body

#let muted = rgb("#566270")
#let rule = rgb("#d9dee3")
#let alarm = rgb("#a33200")

#let _about = state("about")
#let _tables-on-page-one = state("tables on page one", 0)
#let _accented(make) = context make(_about.get().accent)

// Built once: compiling it for each column of each table took longer than all the layout.
#let _long-word = regex("\p{L}{11,}")

#let _clipped(words, most) = {
  let letters = words.clusters()
  if letters.len() > most { letters.slice(0, most - 1).join() + "…" } else { words }
}

// The section that the page opens in.
#let _running-title() = {
  let page = here().page()
  let sections = query(heading.where(outlined: true)).map(it => (it, it.location().position()))
  let begun = sections.filter(((_, at)) => at.page < page or (at.page == page and at.y < 2.8cm))
  if begun.len() > 0 { begun.last().first().body }
}

#let report(about, body) = {
  set document(title: about.title, author: (about.organisation,).filter(it => it != ""), date: none)
  set text(font: "DejaVu Sans", size: 8.4pt, fill: rgb("#1c2733"), lang: about.language)
  set par(leading: 0.62em, spacing: 0.95em)
  let margin-line(left, right) = text(size: 7pt, fill: muted, [#left #h(1fr) #right])
  set page(
    paper: about.paper,
    margin: (x: 1.8cm, top: 1.9cm, bottom: 1.7cm),
    header: context if here().page() > 1 { margin-line(_clipped(about.title, 60), _running-title()) },
    footer: context margin-line(_clipped(about.organisation, 100), counter(page).display("1 / 1", both: true)),
  )
  show heading: it => block(
    width: 100%, above: 1.5em, below: 0.8em, inset: (bottom: 0.4em), stroke: (bottom: 0.5pt + rule),
    sticky: true, text(fill: about.accent, size: 0.98em, it),
  )
  // A line does not break within a unit.
  show regex("\b(\p{Lu}{3}|dam³|m³|MW)/\p{L}{1,4}³?"): box
  // A very long word may break anywhere, or it would run out of its cell.
  show regex("\S{22,}"): it => it.text.clusters().map(box).join()
  _about.update(about)
  body
}

#let masthead(about) = block(width: 100%, inset: (bottom: 0.8em), stroke: (bottom: 2pt + about.accent), {
  let words = {
    if about.organisation != "" { block(below: 0.9em, text(weight: "bold", fill: muted, about.organisation)) }
    block(below: 0.9em, text(size: if about.title.len() > 60 { 13pt } else { 17pt }, weight: "bold", fill: about.accent, about.title))
    text(fill: muted, about.subtitle)
  }
  if about.logo == none { words } else {
    let tall = image(about.logo, height: 1.4cm, alt: about.words.logo)
    let logo = context if measure(tall).width > 4.5cm { image(about.logo, width: 4.5cm, alt: about.words.logo) } else { tall }
    grid(columns: (1fr, auto), column-gutter: 1.5em, align: horizon, words, logo)
  }
})

#let banner(colour, fill, body) = block(
  width: 100%, spacing: 0.8em, inset: 0.7em, fill: fill, stroke: (left: 3pt + colour), body,
)
#let caveats(body) = banner(rgb("#8a949e"), rgb("#f1f3f5"), body)
#let warning(lead, body) = banner(alarm, rgb("#fdece3"), [#text(fill: alarm, strong(lead)) #body])
#let paragraph(it) = par(if it.lead == "" { it.text } else [#strong(it.lead) #it.text])
// Small print goes no smaller than 7 pt, unless the text around it has had to.
#let _small(share, body) = context text(size: calc.max(share * text.size, calc.min(7pt, text.size)), body)
#let note(body) = if body != "" { block(above: 0.8em, _small(0.86, text(fill: muted, body))) }

#let caption(word, body) = block(below: 0.85em, sticky: true, {
  if word != none {
    counter(word).step()
    text(fill: muted, context [#_about.get().words.at(word) #counter(word).display(). ])
  }
  text(weight: "bold", size: 0.95em, body)
})

#let data-table(it, word: "table") = block(above: 1.5em, below: 1.5em, breakable: it.rows.len() > 14, {
  caption(word, it.title)
  let styles = it.columns.map(column => column.at(2))
  let wordy = styles.map(style => style in ("text", "code"))
  // Columns share the width by their longest cell, unit or word of the label, within bounds.
  let share(x) = {
    let (label, unit, _) = it.columns.at(x)
    let texts = it.rows.map(row => row.at(x)) + label.split(" ") + (unit,)
    let longest = calc.max(..texts.map(words => words.clusters().len()))
    (calc.clamp(longest, if wordy.at(x) { 10 } else { 6 }, if it.compact { 48 } else if styles.len() > 3 { 28 } else { 60 }) + 3) * 1fr
  }
  set text(size: if it.compact { 0.84em } else { 0.9em })
  _accented(accent => block(width: if it.slim and word != none { 60% } else { 100% }, table(
    columns: range(styles.len()).map(share),
    align: wordy.map(words => if words { left } else { right }),
    inset: (x: 0.5em, y: if it.compact { 0.3em } else { 0.42em }),
    fill: (_, y) => if y == 0 { rgb("#eef3f7") },
    stroke: (_, y) => (bottom: if y == 0 { 0.6pt + accent } else { 0.4pt + rule }),
    table.header(..it.columns.map(((label, unit, _)) => {
      set par(leading: 0.45em)
      show _long-word: set text(hyphenate: true)
      _small(0.95, text(weight: "bold", label))
      if unit != "" { linebreak() + _small(0.9, text(fill: muted, unit)) }
    })),
    ..it.rows.map(row => row.zip(styles).map(((cell, style)) => {
      if style == "code" { _small(0.9, text(font: "DejaVu Sans Mono", cell)) } else { cell }
    })).flatten(),
  )))
  note(it.note)
})

#let swatch(mark, colour) = box(width: 1.5em, height: 0.75em, align(center + horizon, {
  if mark in ("line", "steps") { line(length: 100%, stroke: 1.3pt + colour) }
  else if mark == "dashed" { line(length: 100%, stroke: (paint: colour, thickness: 1pt, dash: (3pt, 1.6pt))) }
  else if mark == "interval" { rect(width: 0.4em, height: 100%, inset: 0pt, stroke: (y: 0.7pt + colour), line(angle: 90deg, length: 100%, stroke: 0.7pt + colour)) }
  else if mark == "dots" { circle(radius: 1.6pt, fill: colour) }
  else { rect(width: 100%, height: 100%, fill: colour) }
}))

// A figure stays on one page unless it is tall. Then it may run over, and its legend comes first.
#let _tall(it) = it.panels.len() > if it.wide { 2 } else { 6 }
#let chart(it) = block(above: 1.5em, below: 1.5em, breakable: _tall(it), {
  caption("figure", it.finding)
  let panels = it.panels.map(((title, drawing)) => block(breakable: false, {
    block(below: 0.4em, _accented(accent => text(size: 0.9em, fill: accent, title)))
    image(drawing, width: 100%, alt: title)
  }))
  let keys = it.legend.map(((label, mark, colour)) => {
    box(text(size: 0.86em)[#swatch(mark, rgb(colour)) #label])
  })
  if panels.len() == 1 and not it.wide {
    // A lone panel leaves half the width for its legend and note.
    grid(columns: (1fr, 1fr), gutter: 1em, align: (top, horizon), panels.first(), {
      keys.join(linebreak())
      note(it.note)
    })
  } else {
    let legend = if keys.len() > 0 { block(above: 0.7em, sticky: _tall(it), keys.join(h(1.3em, weak: true))) }
    if _tall(it) { legend }
    grid(columns: (1fr,) * if it.wide { 1 } else { 2 }, gutter: 1em, align: bottom, ..panels)
    if not _tall(it) { legend }
    note(it.note)
  }
})

#let _paired(tables) = grid(
  columns: (1fr, 1fr), column-gutter: 1.6em, row-gutter: 1.2em, ..tables.map(data-table.with(word: none)),
)
#let _tables(section) = section.blocks.filter(it => it.kind == "table")

#let _summary-section(section, tables) = if section.blocks.len() > 0 {
  heading(outlined: false, bookmarked: true, section.title)
  set par(spacing: 1.1em)
  show strong: it => _accented(accent => text(fill: accent, it))
  for it in section.blocks.filter(it => it.kind == "paragraph") { paragraph(it) }
  if tables.len() > 0 { _paired(tables) }
}

// Always one page. The text shrinks to 7 pt; then the last decisions give way, two tables at a time, and
// follow the contents; only then does the text shrink further.
#let summary-page(findings, decisions, opening) = page(margin: (top: 1.5cm), layout(room => {
  let tables = _tables(decisions)
  let at(size, shown) = block(width: 100%, {
    set text(size: size)
    opening
    _summary-section(findings, _tables(findings))
    _summary-section(decisions, tables.slice(0, shown))
  })
  let fits(size, shown) = measure(at(size, shown), width: room.width).height <= room.height
  let (size, shown) = (9pt, tables.len())
  while shown > 2 and not fits(7pt, shown) { shown = 2 * calc.quo(shown - 1, 2) }
  while size > 2pt and not fits(size, shown) { size -= 0.25pt }
  _tables-on-page-one.update(shown)
  at(size, shown)
}))

#let rest-of-summary(about, decisions) = context {
  let rest = _tables(decisions).slice(_tables-on-page-one.get())
  if rest.len() > 0 {
    heading(outlined: false, decisions.title + " (" + about.words.continued + ")")
    _paired(rest)
  }
}

#let contents(about) = {
  heading(outlined: false, bookmarked: true, about.words.contents)
  show outline.entry: set block(above: 0.9em)
  outline(title: none)
  block(above: 1.6em, note(about.words.data))
}

#let numbered-section(section) = {
  heading(numbering: "1.", section.title)
  for (at, it) in section.blocks.enumerate() {
    let introduces = section.blocks.at(at + 1, default: it).kind != "paragraph"
    if it.kind == "paragraph" { block(sticky: introduces, paragraph(it)) }
    else if it.kind == "table" { data-table(it) }
    else { chart(it) }
  }
}
